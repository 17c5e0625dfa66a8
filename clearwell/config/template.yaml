# Clearwell's settings. All are optional; docs/settings.md lists every one.

# The zone of times that carry none, and of each site's days. A name, or an offset like UTC-05:00.
timezone: UTC

# treated, well, source, bathing or wastewater: here, or for a network or a site. With none, it is taken to be drunk.
# water: treated

# Whose limits apply (who, us, eu or uk), and your own.
# standard: who
# limits:
#   chlorine: {min: 0.5}

# On a first run over many years, older data only trains.
# score_from: 2025-01-01

# How to read files that don't explain themselves. `clearwell read FILE` shows how one is understood.
# files:
#   - match: "north/*.csv"
#     site_column: logger
#     value_column: mean
#     date_order: dmy
#     columns:
#       AIT_204: {parameter: chlorine, unit: mg/L}
#       Battery: {ignore: true}

# Detector settings, here for all sites, or further down for a network or a site.
# detectors:
#   events: {false_alarms_per_week: 0.5}
#   mvnn: {enabled: false}

# networks:
#   north:
#     timezone: Europe/London
#     sites:
#       reservoir:
#         upstream: works    # Otherwise Clearwell learns which site follows which.
#         latitude: 51.478   # For the console's map.
#         longitude: -2.529
#         signals:
#           chlorine: {precision: 0.01, set_points: [0.2, 4]}
#         maintenance:
#           - {start: 2025-03-04T08:00, end: 2025-03-04T12:00, note: probe service}

# For `clearwell serve`.
# schedule:
#   nightly: "0 2 * * *"    # Minute, hour, day of the month, month, day of the week.
#   watch_inbox: true       # Run as soon as a file arrives.

# The address at which people reach the console, through a proxy. It needs accounts: `clearwell users add NAME`.
# console:
#   url: https://clearwell.example.org

# Where to send new incidents and failed runs. The variable holds an Apprise address.
# notify:
#   - {name: duty, url_env: CLEARWELL_DUTY_URL, severity: alert}
#   - {name: manager, url_env: CLEARWELL_MANAGER_URL, severity: alarm, after: 4h}

# Called after each good run, so that a monitor outside notices when Clearwell stops.
# heartbeat: {url_env: CLEARWELL_HEARTBEAT_URL}
