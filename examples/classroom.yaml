# A simulated pib for each of thirty pupils, and one for the teacher, which shows how it goes.
# Start it with: pib fleet examples/classroom.yaml --view
# Pupil 7 then uses Robot(attach="pupil_7"), or: pib draw cat.png --attach pupil_7
format: pib-fleet
version: 1
step: 0.1

robots:
  - {name: pupil, model: pib, count: 30, columns: 5, spacing: [1.5, 1.8], expose: true}
  - name: teacher
    model: pib
    at: [8.5, 4.5]
    heading: 3.1416
    actions:
      - draw: cat.png
