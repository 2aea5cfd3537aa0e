# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_watterson_channel
label: Watterson Channel
category: '[FTN]/Channels and Rigs'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: profile
    label: Profile
    dtype: string
    default: poor
    options: [awgn, good, moderate, poor, flutter, low-quiet, low-moderate, low-disturbed,
        mid-quiet, mid-moderate, mid-disturbed, mid-nvis, high-quiet,
        high-moderate, high-disturbed, model1, model2, model3,
        epa, eva, etu, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e, custom]
    option_labels: [No fading, CCIR good (0.5 ms; 0.1 Hz), CCIR moderate (1 ms; 0.5 Hz),
        CCIR poor (2 ms; 1 Hz), CCIR flutter (0.5 ms; 10 Hz),
        ITU low quiet (0.5 ms; 0.5 Hz), ITU low moderate (2 ms; 1.5 Hz),
        ITU low disturbed (6 ms; 10 Hz), ITU mid quiet (0.5 ms; 0.1 Hz),
        ITU mid moderate (1 ms; 0.5 Hz), ITU mid disturbed (2 ms; 1 Hz),
        ITU mid NVIS (7 ms; 1 Hz), ITU high quiet (1 ms; 0.5 Hz),
        ITU high moderate (3 ms; 10 Hz), ITU high disturbed (7 ms; 30 Hz),
        Paper's model 1, Paper's model 2, Paper's model 3,
        3GPP EPA, 3GPP EVA, 3GPP ETU, 3GPP TDL-A, 3GPP TDL-B, 3GPP TDL-C, 3GPP TDL-D, 3GPP TDL-E,
        Custom paths]
-   id: paths
    label: Paths
    dtype: raw
    default: '[ftn.Path(spread=1), ftn.Path(delay=2e-3, gain_db=-3, spread=1, shift=0.5)]'
    hide: ${ 'none' if profile == 'custom' else 'all' }
-   id: max_doppler
    label: Largest Doppler Shift (Hz)
    dtype: raw
    default: None
    hide: ${ 'none' if profile[:3] in ('epa', 'eva', 'etu', 'tdl') else 'all' }
-   id: delay_spread
    label: RMS Delay Spread (s)
    dtype: raw
    default: None
    hide: ${ 'none' if profile[:3] in ('epa', 'eva', 'etu', 'tdl') else 'all' }
-   id: snr_db
    label: SNR, mean (dB)
    dtype: raw
    default: '20'
-   id: doppler_spread
    label: Doppler Spread (Hz)
    dtype: raw
    default: None
    hide: ${ 'part' if doppler_spread is None else 'none' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: noise_bandwidth
    label: Noise Bandwidth (Hz)
    dtype: raw
    default: None
    hide: ${ 'part' if noise_bandwidth is None else 'none' }
-   id: signal_power
    label: Signal Power
    dtype: real
    default: '1'
    hide: part
-   id: link
    label: Link
    dtype: raw
    default: None
    options: [None, link]
    option_labels: [Auto (SNR only), link]

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex
-   label: gains
    domain: stream
    dtype: complex
    vlen: ${ len(paths) if profile == 'custom' else dict(awgn=1, model3=9, epa=7, eva=9, etu=9, a=23, b=23, c=24, d=14, e=15).get(profile.replace('tdl-', ''), 2) }
    optional: true

asserts:
- ${ sample_rate >= 1 }
- ${ snr_db is None or snr_db >= -100 }
- ${ doppler_spread is None or 0 <= doppler_spread <= sample_rate / 32 }
- ${ profile != 'custom' or 1 <= len(paths) <= 256 }
- ${ noise_bandwidth is None or noise_bandwidth > 0 }
- ${ signal_power >= 0 }
- ${ link is None or isinstance(link, ftn.Link) }
- ${ 0 <= seed < 2**64 }
- >-
    ${ "Profile is one of its menu" and
    (profile == 'custom' or ftn.sim.Scenario(channel=profile)) }

templates:
    imports: from gnuradio import ftn
    make: |-
        ftn.watterson_channel(
            ${sample_rate}, ${paths if profile == "'custom'" else 'ftn.ChannelProfile(%s, None, %s, %s)' % (profile, max_doppler, delay_spread) if str(profile)[1:4] in ('epa', 'eva', 'etu', 'tdl') else profile}, ${snr_db}, ${seed},
            doppler_spread=${doppler_spread}, noise_bandwidth=${"getattr(locals().get('link'), 'noise_bandwidth', None)" if link == noise_bandwidth == 'None' else noise_bandwidth},
            signal_power=${signal_power}, link=${link})
    callbacks:
    - |-
        set_profile(${paths if profile == "'custom'" else 'ftn.ChannelProfile(%s, None, %s, %s)' % (profile, max_doppler, delay_spread) if str(profile)[1:4] in ('epa', 'eva', 'etu', 'tdl') else profile})
    - set_snr_db(${snr_db})
    - set_doppler_spread(${doppler_spread})
    - set_signal_power(${signal_power})

documentation: |-
    The Watterson model of an HF channel, for any modem: Rayleigh paths with Gaussian Doppler spectra and exact delays, and white noise. Its mean power gain is 1, and it adds no delay of its own. Profile, Paths, SNR, Doppler Spread and Signal Power can change while it runs.

    gains: each sample's true path gains, as a vector.

    Profile: from CCIR 520, ITU-R F.1487 (by latitude), 3GPP, or the paper. Those of CCIR and ITU are two equal paths.
    Largest Doppler Shift, RMS Delay Spread: of 3GPP's profiles, which have Jakes's spectrum. None is 5 Hz for EPA, 300 for ETU and else 70; and the table's delays, or 100 ns for a TDL.
    Paths: a list of ftn.Path(delay in s, gain_db, spread in Hz, shift in Hz). A spread of 0 does not fade. Add k_factor= for a Rician path, and spectrum='jakes' for that spectrum. Or a list of fixed complex taps, one sample apart, or one symbol with a Link. Do not give a variable the name of a keyword that you use here: GRC would rewrite the keyword.
    SNR: by mean power: Signal Power over the noise in Noise Bandwidth. None adds no noise.
    Noise Bandwidth: None is 1.25 times the Link's baud, or 3 kHz if there is no link. A signal that proves far wider than 3 kHz then gets a warning.
    Doppler Spread: 2 sigma of the power spectrum. It replaces that of every fading path; None keeps the profile's.
    Seed: the same seed gives the same fading at every sample rate and SNR.
    Signal Power: the input's mean power, which is not measured. The FTN Transmitter's is 1.
    Link: sets the noise bandwidth, and gives the paper's models their symbol grid and frames. Auto, which is None, takes only the noise bandwidth from the FTN Link named link, if there is one; the models then use the default link's grid.

file_format: 1
