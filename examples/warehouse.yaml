# Trolleys clear crates from one-lane aisles and give way to each other, while pib on a trolley
# brings a cube from one table to another. Watch it: pib fleet examples/warehouse.yaml --view
format: pib-fleet
version: 1
step: 0.1

structure:
  rack: {box: [6, 0.8, 0.9], at: [5, 0], count: 5, columns: 1, spacing: 2, color: steelblue}
  table: {box: [0.5, 0.9, 0.82], at: [12.62, 2], count: 2, columns: 1, spacing: 4, color: tan}

objects:
  crate: {box: [0.4, 0.4, 0.3], at: [3, 0.2], count: 20, columns: 5, spacing: [1, 2], color: orange}
  cube: {box: [0.04, 0.04, 0.04], at: [12.42, 2.15], color: red}

robots:
  # Two need each aisle, from opposite ends. The later one waits or goes around.
  - name: west
    model: trolley
    at: [0, 1]
    count: 4
    columns: 1
    give_way: true
    actions:
      - go_by: [6, 0]
      - pick  # the nearest object
      - go_by: [4.5, 0]
      - place  # beside it, as it lay
      - go_by: [-10.5, 0]
  - name: east
    model: trolley
    drive: differential
    at: [9.5, 1]
    heading: 3.1416
    count: 4
    columns: 1
    give_way: true
    actions:
      - go_by: [-5.5, 0]
      - pick
      - go_by: [-5, 0]
      - place
      - go_by: [10.5, 0]
  - name: pib
    model: pib
    base: trolley
    at: [11.5, 4]
    speed: 0.5
    give_way: true
    actions:
      - go_to: [12.1, 2]
      - pick: cube
      - go_to: [12.1, 6]
      - place
      - go_to: [11.5, 4]
