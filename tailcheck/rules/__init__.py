"""What supervisors prescribe. These are rules, so they have lights and no p-values."""
