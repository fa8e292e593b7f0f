"""Changes a tariff in small ways, to see whether its checks and examples would notice."""
