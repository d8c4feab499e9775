// Package mixer plays the sources that a member may hear: it gives each a
// playout buffer and its volume, adds cue tones, and keeps the sum from
// clipping. It reports levels and the active speaker on the bus.
package mixer

import (
	"slices"
	"strconv"
	"time"

	"github.com/ctconf/ct/rtpmedia/internal/codec"
	"github.com/ctconf/ct/rtpmedia/internal/endpoint"
	"github.com/ctconf/ct/rtpmedia/internal/level"
	"github.com/ctconf/ct/rtpmedia/internal/playout"
	"github.com/pion/rtp"
)

const (
	// maxVoices bounds the work of a block. A further source waits until a
	// voice has been quiet for quietTime.
	maxVoices = 64
	quietTime = time.Second

	// Volumes are in percent.
	normalVolume = 100
	maxVolume    = 200

	// maxVolumes bounds what the bus can make the mixer remember.
	maxVolumes = 10000

	// A member takes the focus at speechLevel (-42 dBFS), and from a member who
	// is still speaking only by being louder by focusLead (6 dB).
	speechLevel = 30
	focusLead   = 10
)

// Config describes a Mixer.
type Config struct {
	Rate    int                    // of the output, in Hz
	Block   time.Duration          // between calls of Mix
	Formats map[uint8]codec.Format // by payload type, playable or not
	Say     func(words ...string)  // sends on the bus
}

// Mixer is an [endpoint.Listener] that makes one stream of sound.
type Mixer struct {
	config     Config
	treatments [payloadTypes]treatment
	voices     []*voice
	volumes    map[string]int // by CNAME, unless normal
	cue        []int16        // what is left to play
	sum        []int32
	limiter    limiter

	focus      string
	nextLevels time.Time
}

type voice struct {
	source *endpoint.Source
	name   string
	buffer *playout.Buffer
	meter  level.Meter
	last   time.Time // arrival of the newest packet
}

// New returns a silent Mixer.
func New(config Config) *Mixer {
	return &Mixer{config: config, volumes: map[string]int{}, limiter: limiter{gain: 1}}
}

// Bus takes in one bus message.
func (m *Mixer) Bus(words []string) {
	switch {
	case len(words) >= 2 && words[0] == "cue":
		if tones, known := cues[words[1]]; known {
			m.cue = renderCue(tones, m.config.Rate)
		}
	case len(words) >= 3 && words[0] == "volume":
		switch percent, err := strconv.Atoi(words[2]); {
		case err != nil || percent < 0 || percent > maxVolume:
		case percent == normalVolume:
			delete(m.volumes, words[1])
		case len(m.volumes) < maxVolumes:
			m.volumes[words[1]] = percent
		}
	}
}

// Packet queues a packet for its source's voice.
func (m *Mixer) Packet(from *endpoint.Source, packet *rtp.Packet, arrival time.Time) {
	t := m.treatment(packet.PayloadType)
	if t.refusal != nil {
		from.Refuse(t.refusal)
	}
	if t.refusal != nil || t.ignored {
		return
	}
	v := m.voice(from, arrival)
	if v == nil {
		from.Refuse(crowded)
		return
	}
	v.last = arrival
	v.buffer.Put(playout.Packet{Sequence: packet.SequenceNumber, Timestamp: packet.Timestamp,
		Format: t.format, Payload: packet.Payload, Arrival: arrival})
}

// voice finds or makes a source's voice. It returns nil if all are busy.
func (m *Mixer) voice(source *endpoint.Source, now time.Time) *voice {
	if i := m.index(source); i >= 0 {
		return m.voices[i]
	}
	if len(m.voices) == maxVoices {
		quiet := slices.IndexFunc(m.voices, func(v *voice) bool { return now.Sub(v.last) > quietTime })
		if quiet < 0 {
			return nil
		}
		m.Silence(m.voices[quiet].source)
	}
	v := &voice{source: source, name: source.Name(), buffer: playout.New(m.config.Rate, m.config.Block)}
	m.voices = append(m.voices, v)
	return v
}

func (m *Mixer) index(source *endpoint.Source) int {
	return slices.IndexFunc(m.voices, func(v *voice) bool { return v.source == source })
}

// Silence drops a source's voice with all that it has buffered.
func (m *Mixer) Silence(from *endpoint.Source) {
	if i := m.index(from); i >= 0 {
		m.voices[i].meter.Stop(m.voices[i].name, m.config.Say)
		m.voices = slices.Delete(m.voices, i, i+1)
	}
}

// Mix fills pcm with the block that begins at now.
func (m *Mixer) Mix(pcm []int16, now time.Time) {
	m.sum = slices.Grow(m.sum[:0], len(pcm))[:len(pcm)]
	clear(m.sum)
	for _, v := range m.voices {
		sound := v.buffer.Pull(len(pcm), now)
		v.noteDrops()
		if sound != nil {
			v.meter.Add(level.Power(sound))
			volume, set := m.volumes[v.name]
			if !set {
				volume = normalVolume
			}
			add(m.sum, sound, volume)
		}
	}
	n := min(len(m.cue), len(pcm))
	add(m.sum, m.cue[:n], normalVolume)
	m.cue = m.cue[n:]
	m.limiter.apply(pcm, m.sum)

	if !now.Before(m.nextLevels) {
		m.nextLevels = now.Add(level.Interval)
		m.reportLevels()
	}
}

func add(sum []int32, sound []int16, volume int) {
	gain := int32(volume << 8 / normalVolume)
	sum = sum[:len(sound)]
	for i, s := range sound {
		sum[i] += int32(s) * gain >> 8
	}
}

func (m *Mixer) reportLevels() {
	loudest, highest := m.focus, speechLevel-1
	for _, v := range m.voices {
		heard := v.meter.Report(v.name, m.config.Say)
		if v.name == m.focus && heard >= speechLevel {
			heard += focusLead
		}
		if heard > highest {
			loudest, highest = v.name, heard
		}
	}
	if loudest != m.focus {
		m.focus = loudest
		m.config.Say("focus", loudest)
	}
}
