"""Where a marker turns positive, in one sample's cells or the study's; and rules of such cuts."""
