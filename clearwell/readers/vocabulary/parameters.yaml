# What parameters are called. Letter case, accents and punctuation are ignored, and the longest phrase wins.
# The chemistry that labs report is in analytes.yaml.

# Names that may stand anywhere in a heading.
parameters:
  chlorine: [chlorine, cl2, fcl, fcl2, frc, fac, free cl, cl free, cl res, cl resid, cl residual, residual cl, cl2res,
    free residual, residual free, residual disinfectant, disinfectant residual, chlore, cloro, crl, chloor,
    restchlor, chlorgehalt, freies chlor, chlor frei]
  total_chlorine: [tcl, tcl2, trc, total cl, cl total, cl2tot, gesamtchlor]
  combined_chlorine: [combined residual, combined cl]
  monochloramine: [monochloramine, mono chloramine, chloramine, chloramines, nh2cl, monocloramina, cloramina,
    cloraminas, monochloramin, chloramin]
  chlorine_dioxide: [clo2, chlordioxid, chloordioxide]
  turbidity: [turbidity, turb, turbid, turbi, trueb, trubung, truebung, turbidite, turbidez, turbiedad, troebelheid,
    troebelingsgraad, troebeling]
  ph: [ph, zuurgraad, potentiel en hydrogene, potencial de hidrogeno, potencial hidrogenionico]
  conductivity: [conductivity, conductance, sp cond, sp cnd, spc, sp c, leit, leitfahigkeit, leitfaehigkeit, conductivite,
    conductividad, condutividade, geleidbaarheid, geleidendheid, geleidingsvermogen, egv]
  orp: [orp, redox, oxidation reduction potential, redoxpotential, redoxspannung, redoxpotentiaal, oxydoreduction,
    oxido reduccion]
  toc: [toc, organic carbon, carbon organic, c organic, carbone organique, carbono organico, organischer kohlenstoff,
    organisch gebundener kohlenstoff, organisch koolstof, koolstof organisch]
  temperature: [temperature, temp, temperatur, temperatura, temperatuur, wtemp, water temp, water temperature,
    wassertemperatur, watertemperatuur, wattemp, wtr temp, wtmp, tem agua]
  ammonia: [ammonia, ammonium, ammoniacal, amonio, amonia, amoniaco, amoniacal, ammoniaque, ammoniak, nh4, nh3, nh4n,
    nh3n, ammoniumstickstoff, ammoniumstikstof]
  nitrate: [nitrate, nitrates, nitrat, nitrato, nitratos, nitraat, no3, no3n, nitratstickstoff, nitraatstikstof]
  dissolved_oxygen: [dissolved oxygen, oxygen, odo, ldo, rdo, hdo, o dissolved, oxygene, oxigeno, oxigenio, sauerstoff,
    sauerstoffgehalt, sauerstoffkonzentration, zuurstof, zuurstofgehalte]
  airflow: [air flow, scfm, header flow, blower flow, aeration flow]
  flow: [flow, flow rate, streamflow, durchfluss, abfluss, debit, caudal, vazao, debiet]
  pressure: [pressure, pres, press, druck, pression, presion, pressao, druk]
  e_coli: [e coli, escherichia coli, escherichia, esch coli, escher coli, escherichiacoli, eschericha coli, echerichia coli]
  fecal_coliform: [f coliform, f coliforms, f coli, fec coli, fecal coli, faecal coli, fecalcoliform, fakalcoliforme,
    faekalcoliforme]
  total_coliform: [coliform, coliforms, total coliform, total coliforms, t coliform, t coli, tot coli, total coli,
    coliforme, coliformes, coliformen, gesamtcoliforme, coligroep, colif]
  enterococci: [enterococci, enterococcus, entero, enterokokken, enterococos, enterococo, enterocoques, enterococcen,
    enterokok, enteroc, enterocci]

# Short names that other things have too. They give way to any of those above.
abbreviations:
  chlorine: [chlor]
  turbidity: [ntu, fnu]
  conductivity: [cond, ec, lf]
  dissolved_oxygen: [do, o2, ox, doobs, do conc]
  ammonia: [tan]
  flow: [discharge]

# Names that count only alone, and with a unit that fits.
initials:
  chlorine: [residual, free, fc]
  conductivity: [sc, ce]
  toc: [cot]
  temperature: [t, tw, wt, c, f]
  dissolved_oxygen: [od]
  e_coli: [ec]
  fecal_coliform: [fc, cf]
  total_coliform: [tc, ct]
  enterococci: [ent, ie, ei]

qualifiers:
  # These tell a parameter's forms apart.
  total: [total, totale, totales, totais, totaux, tot, gesamt, gesamtes, totaal]
  free: [free, libre, livre, frei, freies, vrij]
  combined: [combined, combine, combinado, gebunden, gebundenes, gebonden]
  dioxide: [dioxide, dioxyde, bioxyde, dioxido, dioxid]
  faecal: [fecal, faecal, thermotolerant, thermotolerants, thermotolerante, fecales, fecaux, fecais, fecale,
    termotolerantes, fakal]
  dissolved: [dissolved, diss, filtered, filt, filtrate, soluble, dissous, filtree, disuelto, dissolvido, gelost,
    geloster, opgelost, na filtratie]
  # A name with one of these is about a parameter, and is no measurement of it.
  about: [set point, setpt, stpt, sollwert, consigne, consigna, target, limit, limite, grenzwert, threshold, alarm, alm,
    status, flag, qual, quality, qualifier, qc, qartod, code, cd, std dev, stdev, stddev, standard deviation, sd,
    variance, uncertainty, error, event, offset, slope, gain, deadband, criteria, criterion, guideline, exceedance,
    exceedances, exceeds, log, log10, ln, geomean, geometric mean, percentile, predicted, forecast, removal, mdl, rl, lod, loq,
    dilution, large wells, small wells, non coliform, non coliforms, o157, phage, phages, gene, toxin, delta, outlier]
  # The same, at the end of a name.
  about_at_end: [sp, std, run, fault, cmd, lvl, amps]
  # The same, after a chemical. Before one they are where it is measured.
  dosing: [feed, dosed, wt]
  # Another substance or quantity, whose name has a parameter's in it.
  other: [sat, satn, dosat, saturation, saturacion, saturacao, sattigung, sauerstoffsattigung, verzadiging,
    verzadigingspercentage, demand, demande, demanda, cod, bod, bod5, cbod, dbo, dbo5, dco, dqo, csb, bsb, bsb5, czv,
    bzv, uptake, consumed, dose, dosing, dosage, dosis, dosierung, feed rate, usage, used, leak, gas, cylinder,
    weight, inventory, stock, speed, stroke, runtime, tank level, load, loading, flux, alkalinity, alky, alcalinite,
    alcalinidad, alcalinidade, acidity, saurekapazitat, basekapazitat, anc, equilibrium, equilibre, equilibrio,
    langelier, index, ph mv, odo local, oxygen 18, nitrogen 15, isotope, ratio, partial, solids, tds,
    resistivity, hydraulic, nitrite, nitrites, nitrit, nitrito, nitritos, nitriet, no2, nox, kjeldahl, tkn, organic n,
    organic nitrogen, albuminoid, un ionised, un ionized, un ion, non ionise, no ionizado, nao ionizada, doc,
    particulate, volatile, assimilable, biodegradable, chlor a, chlorophyll, chloride, chlorite, chlorate,
    dichloramine, trichloramine, organic chlorine, sediment, sediments, soil, tissue, biota, vapor, vapour, osmotic,
    weather, mesure du ph, direction, severity, secchi, smell, odour, odor, taste]
  # These rule out a temperature or a pressure.
  not_water: [air, aire, ar, luft, lucht, ambient, ambiente, atmospheric, atmospherique, atmosferica, atm, baro,
    barometric, barometer, panel, battery, batt, internal, cabinet, enclosure, room, logger, cpu, board, outside,
    outdoor, dew, dewpoint, tair, wind, incubation, incubator, cooler, receipt, arrival, oil, winding]
  # These rule out a parameter before them, unless its unit bears it out: "Chlorine pump" is no residual.
  equipment: [pump, valve, motor, bearing, pompe, bomba, pumpe, pomp]
  # Phrases that have one of the words above, and mean nothing by it.
  harmless: [pump station, pumping station, pump house, water quality, post dose, pre dose, after dosing, sediment basin,
    as o2, en o2, as cl2, en cl2, as chlorine, as oxygen, calidad del agua, log book, turbidity raw,
    chlorine contact, pressure zone]
  # These say that a result is as nitrogen.
  nitrogen: [n, nitrogen, azote, nitrogeno, nitrogenio, stickstoff, stikstof, no3n, no2n, nh4n, nh3n, neq, ammoniumstickstoff,
    nitratstickstoff, nitritstickstoff, ammoniumstikstof, nitraatstikstof, nitrietstikstof, noxn, toxn]
  # What comes before a basis, as in "as NO3".
  as: [as, en, als, como, em, exprime en, uitgedrukt in]
  # Statistics that stand beside the ordinary value of the same time.
  extreme: [min, minimum, max, maximum]
  # Words that sites' names have.
  place: [well, wells, bore, borehole, spring, tank, tower, reservoir, tap, hydrant, plant, works, wtp, wtw, wwtp, stw,
    station, intake, inlet, outlet, outfall, influent, effluent, beach, cove, bay, pier, harbour, harbor, park, creek,
    river, brook, lake, pond, bridge, street, st, road, rd, avenue, ave, lane, school, hospital, farm, site, pozo, playa,
    rio, deposito, poco, praia, puits, forage, plage, riviere, brunnen, hochbehalter, quelle, wasserwerk, put, strand,
    pompstation]

# Rainfall's name is made of these words alone, with or without its unit.
rain:
  names: [rain, rainfall, precipitation, precipitations, precip, prcp, pluie, pluviometrie, lluvia, precipitacion, chuva,
    precipitacao, niederschlag, niederschlagshohe, regen, neerslag]
  beside: [daily, hourly, total, tot, sum, amount, depth, gauge, gage, incremental, of, de, en, diaria, journaliere]
rain_units:
  mm: [mm, millimetres, millimeters, mmd, mmday]
  cm: [cm]
  in: [in, inch, inches]
  l/m2: [lm2]
