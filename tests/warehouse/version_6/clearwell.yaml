# The settings of the frozen warehouse beside this file. Its data is simulated. Never change either, or its copies.
acknowledged_for: 100y
as_of: '2025-07-20'
detectors:
  ammonia_fault:
    enabled: true
    method: trees
  chlorine_decay:
    enabled: false
  cross_check:
    enabled: false
  events:
    enabled: true
    false_alarms_per_week: 0.01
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
  outburst_risk:
    enabled: true
  outburst_svm:
    enabled: false
  sensor_health:
    enabled: false
  setpoint:
    enabled: false
  turbidity:
    enabled: false
networks:
  coast:
    limits:
      enterococci:
        max: 100
