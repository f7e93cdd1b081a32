# Study: memory thresholds from 100 to 10,000 at 1e5 evaluations, up to 99.9% of the history lost.
name: thresholds
suite: cec2013
functions: [1, 2, 6, 10, 11, 12, 14, 15, 18, 22, 25, 28]
dimension: 30
max_fes: 1e5
seeds: 30
algorithms:
  - cNrGA
  - {name: LRU, label: LRU 10000, memory_threshold: 10000}
  - {name: LRU, label: LRU 3000, memory_threshold: 3000}
  - {name: LRU, label: LRU 1000, memory_threshold: 1000}
  - {name: LRU, label: LRU 300, memory_threshold: 300}
  - {name: LRU, label: LRU 100, memory_threshold: 100}
  - {name: R, label: R 10000, memory_threshold: 10000}
  - {name: R, label: R 3000, memory_threshold: 3000}
  - {name: R, label: R 1000, memory_threshold: 1000}
  - {name: R, label: R 300, memory_threshold: 300}
  - {name: R, label: R 100, memory_threshold: 100}
