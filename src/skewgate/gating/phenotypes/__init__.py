"""The user's own rules, such as CD3+ CD4+, and the thresholds that they rest on."""
