# The settings of the frozen warehouse beside this file. Its data is simulated. Never change either, or its copies.
acknowledged_for: 100y
as_of: '2025-01-07'
detectors:
  ammonia_fault:
    enabled: false
  chlorine_decay:
    enabled: true
  cross_check:
    enabled: false
  events:
    enabled: true
    false_alarms_per_week: 0.05
  limits:
    enabled: false
  lpcf:
    enabled: false
  mvnn:
    enabled: false
  outburst:
    enabled: false
  outburst_energy:
    enabled: false
  outburst_mve:
    enabled: false
  outburst_svm:
    enabled: false
  sensor_health:
    enabled: false
  setpoint:
    enabled: false
  turbidity:
    enabled: false
notify:
- name: duty
  url_env: HOOK
