# Codes that mean something only under their own heading. Each is read as the words beside it.
codes:
  # Sandre, in Hub'Eau and Naïades.
  code_remarque: &sandre_remark
    {0: not measured, 1: "", 2: <, 3: ">", 4: present or absent, 5: TNTC, 7: trace, 8: ">", 9: <, 10: <}
  code_remarque_analyse: *sandre_remark
  CdRqAna: *sandre_remark
  code_qualification: &sandre_qualification {2: incorrecte}
  CdQualAna: *sandre_qualification

  # EQuIS.
  sample_type_code: {FB: field blank, TB: trip blank, EB: equipment blank, RB: rinse blank, AB: blank, LB: lab blank,
    MB: method blank, QC-LB: lab blank, MS: matrix spike, SD: matrix spike duplicate, MSD: matrix spike duplicate,
    BS: blank spike, BD: blank spike duplicate, BSD: blank spike duplicate, LCS: lab control, LCSD: lab control}
  result_type_code: {SUR: surrogate, IS: lab control, SC: spike}
  matrix_code: {SO: soil, SE: sediment, TA: tissue, AA: air}
  fraction: &equis_fraction {T: Total, D: Dissolved, N: ""}
  total_or_dissolved: *equis_fraction
  lab_qualifiers: &rejected {R: rejected, UR: rejected}
  validator_qualifiers: *rejected
  interpreted_qualifiers: *rejected

  # The Water Quality Portal, BC EMS and California's SDWIS.
  MeasureQualifierCode: *rejected
  QA_INDEX_CODE: {F: failed QC}
  Sample Type: {FB: field blank}

  # STORET.
  remark_code: &storet {K: <, L: ">"}
  remark_code_name: *storet

  # USGS.
  remark_cd: {M: detected not quantified, N: present, A: "", S: "", V: "", R: not detected}
  dqi_cd: {Q: rejected, X: rejected}
  samp_type_cd: {1: spike, 2: blank, 6: reference material}
  medium_cd: {SS: sediment, SB: sediment, SO: soil, BA: tissue, BP: tissue}
  statistic_id: {"00001": Maximum, "00002": Minimum, "00003": "", "00011": ""}
  parm_cd: &usgs
    "00010": Temperature, water (°C)
    "00011": Temperature, water (°F)
    "00020": Temperature, air (°C)
    "00045": Precipitation, total (in)
    "00060": Discharge (ft3/s)
    "00061": Discharge, instantaneous (ft3/s)
    "00076": Turbidity (NTU)
    "00090": Oxidation reduction potential (mV)
    "00095": Specific conductance (µS/cm)
    "90095": Specific conductance, laboratory (µS/cm)
    "00300": Dissolved oxygen (mg/L)
    "00301": Dissolved oxygen saturation (%)
    "00400": pH
    "00403": pH, laboratory
    "00608": Ammonia, filtered, as N (mg/L)
    "00610": Ammonia, unfiltered, as N (mg/L)
    "71845": Ammonia, unfiltered, as NH4 (mg/L)
    "71846": Ammonia, filtered, as NH4 (mg/L)
    "00618": Nitrate, filtered, as N (mg/L)
    "00620": Nitrate, unfiltered, as N (mg/L)
    "71850": Nitrate, unfiltered, as NO3 (mg/L)
    "71851": Nitrate, filtered, as NO3 (mg/L)
    "00630": Nitrate plus nitrite, unfiltered, as N (mg/L)
    "00631": Nitrate plus nitrite, filtered, as N (mg/L)
    "00680": Total organic carbon (mg/L)
    "00681": Dissolved organic carbon (mg/L)
    "50060": Total residual chlorine (mg/L)
    "63675": Turbidity, broad band (NTU)
    "63676": Turbidity, ratiometric (NTRU)
    "63680": Turbidity, near infrared (FNU)
    "31633": Escherichia coli, m-TEC (CFU/100mL)
    "50468": Escherichia coli, Colilert (MPN/100mL)
    "90901": Escherichia coli, MI (CFU/100mL)
    "31616": Fecal coliforms, 0.45 micron (CFU/100mL)
    "31625": Fecal coliforms, 0.7 micron (CFU/100mL)
    "31501": Total coliforms, M-Endo (CFU/100mL)
    "50569": Total coliforms, Colilert (MPN/100mL)
    "90900": Total coliforms, MI (CFU/100mL)
    "31649": Enterococci (CFU/100mL)
  parameter_code: *usgs
