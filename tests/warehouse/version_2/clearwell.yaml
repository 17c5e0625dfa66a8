# The settings of the frozen warehouse beside this file. Its data is simulated. Never change either.
acknowledged_for: 100y
as_of: '2025-01-13'
notify:
- name: duty
  url_env: HOOK
