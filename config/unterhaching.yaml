# Four real minutes from stations BW.UH1 to UH4 at Unterhaching, Germany, on 2010-05-27.
# The record comes with ObsPy; `phasemill demo --real` copies it here and runs on it.
# It has no coordinates, so events are found by coincidence and picked, but not located.
waveforms: demo/unterhaching/waveforms
