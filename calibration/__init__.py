"""From recordings to a subject's model: fitting, scoring, protocols, reports and the subject store."""
