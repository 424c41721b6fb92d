# The one-loop box of Bhabha scattering: two electrons and two photons.
integralfamilies:
  - name: "box"
    loop_momenta: [k]
    top_level_sectors: [15]
    propagators:
      - ["k", "m2"]
      - ["k+p1", 0]
      - ["k+p1+p2", "m2"]
      - ["k-p4", 0]
