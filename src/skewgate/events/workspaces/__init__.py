"""Manual gates as labs keep them: FlowJo 10 workspaces and Gating-ML 2 files."""
