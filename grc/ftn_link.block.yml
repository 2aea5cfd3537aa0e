# SPDX-License-Identifier: GPL-3.0-or-later
id: ftn_link
label: FTN Link
category: '[FTN]/Link'
flags: [show_id, python]

parameters:
-   id: tau
    label: Tau
    dtype: real
    default: '0.72'
-   id: modulation
    label: Modulation
    dtype: string
    default: bpsk
    options: [bpsk, qpsk, 8psk, 16qam, 16apsk, 32apsk, 64qam, 256qam, custom]
    option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 16-APSK, 32-APSK, 64-QAM, 256-QAM, Custom]
-   id: points
    label: Constellation
    dtype: raw
    default: '[1, 1j, -1j, -1]'
    hide: ${ 'none' if modulation == 'custom' else 'all' }
-   id: code
    label: Code
    dtype: raw
    default: "'convolutional'"
    options: ["'convolutional'", "'ldpc'"]
    option_labels: [Convolutional, LDPC]
    hide: ${ 'part' if code == 'convolutional' else 'none' }
-   id: code_rate
    label: Code Rate
    dtype: string
    default: 3/4
    options: [1/2, 2/3, 3/4, 5/6, 7/8, '1']
    option_labels: [1/2, 2/3, 3/4, 5/6, 7/8, 1 (uncoded)]
-   id: baud
    label: Baud, 1/T (Hz)
    dtype: real
    default: '2400'
-   id: rolloff
    label: Roll-off
    dtype: real
    default: '0.35'
    hide: part
-   id: preset
    label: Frame
    dtype: enum
    default: standard
    options: [standard, long-delay, fast-fading, disturbed, custom]
    option_labels: [Standard, Long delay, Fast fading, Disturbed, Custom]
-   id: pilot_length
    label: Pilot Symbols
    dtype: int
    default: '32'
    hide: ${ 'none' if preset == 'custom' else 'all' }
-   id: data_length
    label: Data Symbols
    dtype: int
    default: '256'
    hide: ${ 'none' if preset == 'custom' else 'all' }
-   id: channel_taps
    label: Channel Taps
    dtype: int
    default: '0'
    hide: ${ 'none' if preset == 'custom' else 'all' }
-   id: frames
    label: Frames a Superframe
    dtype: int
    default: '144'
-   id: pilot
    label: Pilot
    dtype: string
    default: optimal
    options: [optimal, nyquist, zadoff-chu, custom]
    option_labels: [Optimal, Nyquist, Zadoff-Chu, Custom]
    category: Details
    hide: part
-   id: pilot_symbols
    label: Pilot Sequence
    dtype: raw
    default: '[1j ** (n * n / 16) for n in range(32)]'
    category: Details
    hide: ${ 'part' if pilot == 'custom' else 'all' }
-   id: isi_taps
    label: ISI Taps
    dtype: int
    default: '10'
    category: Details
    hide: part
-   id: isi_floor
    label: ISI Floor
    dtype: real
    default: 1e-3
    category: Details
    hide: part
-   id: generators
    label: Code Generators
    dtype: raw
    default: (0x5b, 0x79)
    category: Details
    hide: part
-   id: interleaver_seed
    label: Interleaver Seed
    dtype: int
    default: '0'
    category: Details
    hide: part
-   id: precoder
    label: Precoder
    dtype: raw
    default: "'none'"
    options: ["'none'", "'evd'", "'evd-uniform'"]
    option_labels: [None, EVD, EVD without power allocation]
    category: Details
    hide: ${ 'part' if precoder == 'none' else 'none' }
-   id: pulse
    label: Pulse
    dtype: raw
    default: "'rrc'"
    options: ["'rrc'"]
    option_labels: [Root raised cosine]
    category: Details
    hide: ${ 'part' if pulse == 'rrc' else 'none' }
-   id: transmitter
    label: Transmitter
    dtype: raw
    default: "'default'"
    options: ["'default'"]
    option_labels: [Ours]
    category: Details
    hide: ${ 'part' if transmitter == 'default' else 'none' }

value: >-
    ${ (ftn.Link if preset == 'custom' else ftn.Link.from_preset)(
    **(dict(pilot_length=pilot_length, data_length=data_length, channel_taps=channel_taps)
    if preset == 'custom' else dict(preset=preset)),
    tau=tau, rolloff=rolloff, baud=baud, code_rate=code_rate, frames=frames,
    modulation=points if modulation == 'custom' else modulation,
    pilot=pilot_symbols if pilot == 'custom' else pilot,
    isi_taps=isi_taps, isi_floor=isi_floor, generators=generators,
    interleaver_seed=interleaver_seed, code=code,
    precoder=precoder, pulse=pulse, transmitter=transmitter) }

asserts:
- ${ 0.35 <= tau <= 1 }
- ${ 0 <= rolloff <= 1 }
- ${ baud >= 1 }
- ${ frames >= 1 }

templates:
    imports: from gnuradio import ftn
    var_make: |-
        self.${id} = ${id} = ftn.Link${'(' if preset == 'custom' else '.from_preset(%r,' % str(preset)}
            tau=${tau}, rolloff=${rolloff}, baud=${baud},
            modulation=${points if str(modulation).strip('\'"') == 'custom' else modulation},
            code_rate=${code_rate}, frames=${frames},
        % if preset == 'custom':
            pilot_length=${pilot_length}, data_length=${data_length}, channel_taps=${channel_taps},
        % endif
            pilot=${pilot_symbols if str(pilot).strip('\'"') == 'custom' else pilot},
            isi_taps=${isi_taps}, isi_floor=${isi_floor},
            generators=${generators}, interleaver_seed=${interleaver_seed}, code=${code},
            precoder=${precoder}, pulse=${pulse}, transmitter=${transmitter})

documentation: |-
    The settings that both ends of a link share. Name it "link", and the other FTN blocks find it. The defaults are those of Keykhosravi and Bedeer's paper. They are fixed while the flowgraph runs.

    Tau: symbols are sent every tau T; 0.35 to 1, where 1 is Nyquist signalling.
    Constellation: with Modulation set to Custom, a list of 2, 4, ... 256 points by bit pattern, or the id of a Constellation Object.
    Baud: 1/T in Hz. The signal is baud (1 + roll-off) Hz wide at every tau.
    Frame: Standard is 32 pilot and 256 data symbols, for 2.1 ms of delay at 2400 Bd. The other presets follow longer delays or faster fading, at a lower bit rate.
    Channel Taps: how many, a symbol apart, the pilot is designed for and LSSE estimates. 0 covers 2.1 ms at 2400 Bd.
    Frames a Superframe: the length of the codeword and the interleaver. 144 standard frames last 12.4 s.
    Pilot: optimal, nyquist, zadoff-chu, or the sequence in hex; or custom, with any complex array as the Pilot Sequence.
    Code Generators: their length, 3 to 7 bits, is the constraint length; (7, 5) is the shortest code.
    ISI Taps, ISI Floor: the length of the ISI model v, and what is added to the folded spectrum before it is factored.
    Code: Convolutional or LDPC; or type a parity-check matrix's file in quotes, as '/path/my.alist'; or your own class, from a Python Module block or an Import.
    Precoder, Pulse, Transmitter: a built-in's name in quotes, or your own function. Your own Transmitter runs in the FTN Scheme Transmitter.
    Code Rate: for LDPC, type any from 0.01 to 0.9.

    Other blocks can use link.symbol_rate, link.bit_rate, link.bandwidth, link.noise_bandwidth, link.tap_count and link.superframe_length.

file_format: 1
