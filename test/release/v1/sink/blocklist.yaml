version: 1
policy: blocklist
domains:
  - pattern: bank.example
    description: Blocked site bank.example
  - pattern: "%.bank.example"
    description: Blocked site bank.example
