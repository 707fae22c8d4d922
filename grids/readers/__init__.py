"""Readers of other programs' files: catalogues, tables, posteriors, the Exoplanet Archive and REBOUND."""
