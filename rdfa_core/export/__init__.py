"""Results to take away: tables, the report, and the code that repeats an analysis."""
