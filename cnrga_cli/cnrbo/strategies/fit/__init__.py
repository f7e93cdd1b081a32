"""The strategy for fits: Gauss-Newton steps on a model of the residuals."""
