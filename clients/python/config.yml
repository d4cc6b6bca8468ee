# Plain strings, not enum classes, for option types and codes.
literal_enums: true
content_type_overrides:
  text/csv: application/octet-stream
post_hooks: []
