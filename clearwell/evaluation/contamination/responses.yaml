# ILLUSTRATIVE. These are plausible directions and sizes, not measurements of any real contaminant.
# Copy this file, put in your own pipe-loop results, and pass it with --responses.
#
# Each number is the change at full strength: mg/L for chlorine and toc, NTU for turbidity,
# µS/cm for conductivity, mV for orp, and pH units.
pesticide: {chlorine: -0.6, toc: 1.2, orp: -40}
herbicide: {chlorine: -0.8, toc: 0.8, ph: -0.3, orp: -60}
sewage: {chlorine: -0.7, toc: 1.5, turbidity: 1.5, conductivity: 40, orp: -60}
metal salt: {conductivity: 80, ph: -0.5, turbidity: 0.4, chlorine: -0.1}
caustic: {ph: 0.8, conductivity: 30, orp: -30}
bacterial culture: {chlorine: -0.4, turbidity: 1.0, toc: 0.6}
