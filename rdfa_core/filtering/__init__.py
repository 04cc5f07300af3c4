"""State-space forms, the Kalman filter and the smoother, which estimation and prediction share."""
