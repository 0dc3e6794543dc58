"""Analysis of a whole recording or cohort."""
