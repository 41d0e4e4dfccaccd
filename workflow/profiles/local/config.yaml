# One machine, which is also what runs without a profile. See profiles/default for the rest.
executor: local
