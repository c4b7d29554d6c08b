"""All patients together: the samples as typed records, contrasts and discoveries."""
