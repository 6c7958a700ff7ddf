# Your lab's datasets. Paths are relative to this file. docs/data.md describes every key.
version: 1

datasets:
  demo:
    description: Eight simulated patients, 10 minutes each, made on first use.
    simulated: true
    mains: 50

  chbmit:
    description: CHB-MIT Scalp EEG Database, 24 cases. Download it with `wbench fetch chbmit`.
    path: data/chbmit
    url: https://physionet.org/files/chbmit/1.0.0/
    same_patient: {chb21: chb01}  # one person, recorded twice
    mains: 60
    licence: Open Data Commons Attribution License 1.0 (ODC-By 1.0)
    citation: >-
      Recordings and seizure times: CHB-MIT Scalp EEG Database, version 1.0.0
      (Shoeb 2009; Guttag; PhysioNet, doi:10.13026/C2K01R).

  siena:
    description: Siena Scalp EEG Database, 14 patients. Download it with `wbench fetch siena`.
    path: data/siena
    url: https://physionet.org/files/siena-scalp-eeg/1.0.0/
    mains: 50
    licence: Creative Commons Attribution 4.0 (CC BY 4.0)
    citation: >-
      Recordings and seizure times: Siena Scalp EEG Database, version 1.0.0
      (Detti, Vatti and Zabalo Manrique de Lara 2020; PhysioNet, doi:10.13026/5d4a-j060).
    corrections:
      PN00-3.edf:
        reason: The list ends this seizure at 19.29.29, after the recording ends. We read that as 18.29.29.
        seizures:
          - {onset: 765, duration: 60}

  # ward:
  #   path: ../recordings              # a BIDS root, a folder for each patient, or a file for each
  #   pattern: "{patient}/eeg/*.edf"   # only if the layout is none of those
  #   mains: 50
  #   units: uV                        # for channels whose unit the files omit
  #   exclude:
  #     "07": No consent to share.
  #   bad_channels:
  #     "01": [T7]                     # by patient or by file; "*" is everyone
  #   channel_kinds:                   # where the names mislead; for everyone, or by patient or file
  #     contact: ["T*"]
  #   events: ../seizures.xlsx         # a table with a file column
  #   columns: {onset: First change}   # headings that wbench does not know
  #   seizure_free: ["07"]             # patients or files, or true for everyone
  #   seizure_labels: [seizure, "sz*"]
  #   corrections:
  #     01/night2.edf:
  #       reason: Reviewed again with the video.
  #       seizures:
  #         - {onset: 1210, duration: 48}
  #   parameters:                      # for the notebooks that have them
  #     reference: [0, 30]
