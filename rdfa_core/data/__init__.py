"""From a file to the regular, scaled series that the estimators take."""
