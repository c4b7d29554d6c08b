"""Which of a visit's populations the patient has had before."""
