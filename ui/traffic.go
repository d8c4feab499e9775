package ui

import (
	"fmt"

	"github.com/ctconf/ct/internal/member"
)

const trafficTime = "15:04:05.000"

func newTraffic() page {
	return page{margin: len(trafficTime + " net out "), marginStyle: faint, grows: true}
}

// openTraffic shows the protocol's and the bus's messages. They are traced
// only while it is open.
func (r *room) openTraffic() {
	if !r.do(member.Trace{On: true}) {
		return
	}
	r.t.open(&reader{
		t: r.t, title: fmt.Sprintf("Traffic on %s and bus %d", r.snap.Interface, r.snap.Bus),
		page: &r.traffic, opener: "d", closed: r.doing(member.Trace{}),
	})
}

func (r *room) hearTraffic(e member.Traffic) {
	medium, way, style := "net", "in", plain
	if e.Bus {
		medium, style = "bus", faint
	}
	if e.Sent {
		way = "out"
	}
	margin := fmt.Sprint(r.t.now().Format(trafficTime), " ", medium, " ", way)
	r.traffic.add(&entry{margin: margin, text: clean(e.Text), style: style})
}
