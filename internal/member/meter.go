package member

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
)

// Volumes and levels are in percent.
const (
	normalVolume = 100
	maxVolume    = 200
	maxLevel     = 100
)

func (m *Member) onMeter(verb string, args []string) {
	if len(args) == 0 {
		return
	}
	id := ID(args[0])
	p := m.roster.peers[id]
	if p == nil {
		return
	}
	p.meter.read(verb, args[1:])
	switch {
	case verb == "focus" && m.floor.audience.hears(id):
		m.followFocus(id)
	case verb == "level" && p.meter.level == 0 && id == m.floor.focus:
		m.followFocus("")
	case verb == "level" && p.meter.level > 0 && m.floor.focus == "" && m.floor.audience.hears(id):
		m.followFocus(id)
	}
}

// A meter is what the tools have measured of one member's audio.
type meter struct {
	level int
	link  *Link
}

// read takes the figures of a level or quality message.
func (mt *meter) read(verb string, words []string) {
	var figures []float64
	for _, word := range words {
		figure, err := strconv.ParseFloat(word, 64)
		if err != nil || !(figure >= 0) || math.IsInf(figure, 0) {
			return
		}
		figures = append(figures, figure)
	}
	switch {
	case verb == "level" && len(figures) >= 1:
		mt.level = int(min(figures[0], maxLevel))
	case verb == "quality" && len(figures) >= 2:
		mt.link = &Link{Loss: figures[0], Jitter: figures[1]}
	}
}

func (c Volume) check() error {
	if c.Percent < 0 || c.Percent > maxVolume {
		return fmt.Errorf("a volume is from 0 to %d percent, not %d", maxVolume, c.Percent)
	}
	return nil
}

func (m *Member) setVolume(c Volume) error {
	id, err := m.roster.find(c.Member)
	if err := cmp.Or(err, c.check()); err != nil {
		return err
	}
	m.tools.volumes[id] = c.Percent
	m.bus("volume", string(id), strconv.Itoa(c.Percent))
	return nil
}
