"""Pictures of a fit. Only the modules that draw import Matplotlib; the report shares the others."""
