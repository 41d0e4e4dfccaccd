# The demo: a SYNTHETIC network of ten stations with twelve known events in half an hour.
# `phasemill demo` or a bare `snakemake --cores 2` generates these files and runs on them.
# For a study of your own, copy this file, change the three paths and remove the scenario.
waveforms: demo/synthetic/waveforms
stations: demo/synthetic/stations.xml
velocity_model: demo/synthetic/velocity.csv
preset: local
scenarios:
  classical:  # a second catalogue, by the pickers of classical.yaml
    pick_p: {picker: aic}
    pick_s: {picker: diehl}
