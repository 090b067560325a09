"""Single plans and the rolling horizon: from what is measured to commands."""
