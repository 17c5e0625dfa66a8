# The settings of the frozen warehouse beside this file. Its data is simulated. Never change either.
as_of: 2025-01-16T02:00
detectors:
  chlorine_decay:
    most_windows: 100
networks:
  plant:
    sites:
      arima:
        detectors:
          ammonia_fault:
            epochs: 2
            layers: 1
            method: arima
            most_windows: 256
            units: 6
      lstm:
        detectors:
          ammonia_fault:
            epochs: 2
            layers: 1
            method: lstm
            most_windows: 256
            units: 6
      pca_svm:
        detectors:
          ammonia_fault:
            epochs: 2
            layers: 1
            method: pca_svm
            most_windows: 256
            units: 6
      rule:
        detectors:
          ammonia_fault:
            epochs: 2
            layers: 1
            method: rule
            most_windows: 256
            units: 6
      variance:
        detectors:
          ammonia_fault:
            epochs: 2
            layers: 1
            method: variance
            most_windows: 256
            units: 6
  wells:
    score_from: '2024-07-01'
