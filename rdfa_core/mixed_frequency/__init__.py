"""Low-frequency series beside the others: their aggregation, bridge equations, nowcasts and news."""
