"""The pictures of a case: diagnostics.png, forecast.png and tuning.png."""
