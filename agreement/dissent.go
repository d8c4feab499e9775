package agreement

import (
	"slices"
	"time"

	"github.com/ctconf/ct/agreement/internal/timing"
)

// dissentTime is twice as long as healing should take.
const dissentTime = 10 * time.Second

// dissent notices a disagreement that does not end.
type dissent struct {
	dissenters map[ID]dissenter
	reported   []ID
}

type dissenter struct {
	since  timing.Instant
	latest report
}

func (e *Engine) noteDissent(r report) {
	d, known := e.dissenters[r.from]
	switch {
	case e.supports(r) || r.lagging || e.record.removed[r.from] || !e.record.admits(r.from) && !e.record.admits(e.me.ID):
		delete(e.dissenters, r.from)
	case known && !e.supports(d.latest):
		e.dissenters[r.from] = dissenter{d.since, r}
	default:
		e.dissenters[r.from] = dissenter{r.at, r}
	}
}

func (e *Engine) tickDissent() {
	var lasting []ID
	for id, d := range e.dissenters {
		// One report is not enough: its sender may have come round since.
		if e.clock.Due(d.since.Add(dissentTime)) && d.latest.at > d.since.Add(dissentTime/2) && !e.supports(d.latest) {
			lasting = append(lasting, id)
		}
	}
	if slices.Sort(lasting); !slices.Equal(lasting, e.reported) {
		e.reported = lasting
		e.emit(Disagreement{slices.Clone(lasting)})
	}
}

// estranged reports a disagreement that may never end, and so must cost little.
// Without a charter, two sides may not agree on who has a say.
func (e *Engine) estranged() bool { return e.config.Version == 1 && len(e.reported) > 0 }
