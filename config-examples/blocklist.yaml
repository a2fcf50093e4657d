version: 1
policy: blocklist # or allowlist: only what matches is kept, and an empty list keeps nothing
domains:
  # SQL LIKE: % is any run of characters and _ is any one. Case does not matter.
  - pattern: mybank.com
    description: The bank itself
  - pattern: "%.mybank.com"
    description: and its subdomains
