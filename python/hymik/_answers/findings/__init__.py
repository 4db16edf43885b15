"""From a posterior to the tables that a study reports."""
