"""Reading events from FCS files and tables, and preparing them for a fit."""
