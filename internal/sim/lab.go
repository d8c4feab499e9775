package sim

import (
	"crypto/ed25519"
	"slices"
	"strings"
	"time"

	"github.com/ctconf/ct/agreement"
	"github.com/ctconf/ct/internal/member"
	"github.com/ctconf/ct/internal/session"
)

// Tau is the one-way delay at which the figures are measured.
const Tau = 20 * ms

// A Lab is a conference in which one figure is measured. Everyone says
// yes at once to whatever is asked.
type Lab struct {
	*Sim
	Chair *Node // the creator
}

// NewLab gathers size members on a clean network, and then sets the loss. The
// config's creator and link are chosen here. A closed session admits them, and
// one more.
func NewLab(config Config, size int, loss float64) Lab {
	config.Creator, config.Link = Name(0), Link{Delay: Tau}
	s := New(config)
	for i := 1; i <= size && config.Access == session.Closed; i++ {
		s.session.Admitted = append(s.session.Admitted, string(agreement.IDOf(s.key(Name(i)).Public().(ed25519.PublicKey))))
	}
	for _, n := range s.Gather(size) {
		n.AnswerAll("yes")
	}
	s.Link.Loss, s.Traffic = loss, Traffic{}
	return Lab{s, s.nodes[0]}
}

// patience is longer than anything that is measured should take.
const patience = time.Minute

// time returns how long it is until done.
func (l Lab) time(what string, done func() bool) time.Duration {
	took, ok := l.Until(patience, done)
	if !ok {
		l.failf("%s: not within %v", what, patience)
	}
	return took
}

// listener returns a member at random that is neither chair nor speaker.
func (l Lab) listener() *Node {
	for {
		if n := pick(l.Sim, l.nodes); n.Ready() && !n.holds("chair") && !n.holds("speaker") {
			return n
		}
	}
}

func (n *Node) holds(variable string) bool { return n.View().Var(variable).Text() == string(n.ID) }

func (l Lab) allHear(speaker *Node) bool {
	return !slices.ContainsFunc(l.nodes, func(n *Node) bool { return n.Running() && !n.Hears(speaker) })
}

// HandOff has a listener ask for the floor. It returns the time until every
// member would play it, and the packets that the exchange took.
func (l Lab) HandOff() (time.Duration, int) {
	n := l.listener()
	return l.exchange(n, labelRequest, func() bool { return l.allHear(n) })
}

// Revoke has the chair take the floor back, which needs no vote. It returns
// the same as [Lab.HandOff].
func (l Lab) Revoke() (time.Duration, int) {
	return l.exchange(l.Chair, "Revoke Floor", l.Agreed)
}

func (l Lab) exchange(n *Node, label string, done func() bool) (time.Duration, int) {
	before := l.Traffic.Exchange
	n.Do(member.Poll{Label: label})
	took := l.time(label, done)
	l.Run(time.Second)
	return took, l.Traffic.Exchange - before
}

// Spread has the chair give the floor to a listener. It returns the time until
// 99% of the members hold that, and until all do.
func (l Lab) Spread() (most, all time.Duration) {
	l.Chair.Do(member.Poll{Label: "Give Floor", Args: agreement.Vars{"who": agreement.String(string(l.listener().ID))}})
	most = l.time("a change reaching most", func() bool {
		behind := slices.DeleteFunc(l.Running(), func(n *Node) bool { return n.record == l.Chair.record })
		return len(behind)*100 <= len(l.nodes)
	})
	all = most + l.time("a change reaching all", l.Agreed)
	l.Run(time.Second)
	return most, all
}

// Watch lets a speaker hold the floor for d. It returns how often the record
// changed, and how often some member took the speaker or chair for lost.
func (l Lab) Watch(d time.Duration) (takeovers, falseAlarms int) {
	l.HandOff()
	speaker := agreement.ID(l.Chair.View().Var("speaker").Text())
	for _, n := range l.nodes {
		n.OnEvent = func(e member.Event) {
			if p, ok := e.(member.Presence); ok && p.Status == "lost" && (p.ID == speaker || p.ID == l.Chair.ID) {
				falseAlarms++
			}
		}
	}
	before := len(l.checker.records)
	l.Run(d)
	return len(l.checker.records) - before, falseAlarms
}

// Kill crashes whoever the variable names. It returns the time until every
// member plays a listener who keeps asking for the floor.
func (l Lab) Kill(variable string) time.Duration {
	const retry = 100 * ms
	l.HandOff()
	l.Run(l.between(0, time.Second))
	asker := l.listener()
	l.byID[agreement.ID(asker.View().Var(variable).Text())].Crash()
	asking := true
	var ask func()
	ask = func() {
		// A chair may hand on the floor at any time, which would prove nothing.
		if free := asker.View().Var("speaker").Text() == ""; asking && (free || variable == "chair") {
			asker.Do(member.Floor{Want: true})
		}
		if asking {
			l.After(retry, ask)
		}
	}
	ask()
	defer func() { asking = false }()
	return l.time("the floor after a crash", func() bool { return l.allHear(asker) })
}

// LateJoin has count members join at once, after a change whose initiator has
// left. It returns the time until all hold the record, and the most packets in
// any second from then until they have settled in.
func (l Lab) LateJoin(count int) (time.Duration, int) {
	initiator := l.listener()
	l.pass(initiator, labelRequest)
	l.pass(initiator, "Release Floor")
	initiator.Do(member.Quit{})
	l.Run(time.Second)
	held := l.Chair.record
	l.Traffic = Traffic{}
	for range count {
		l.Join(Name(len(l.nodes))).AnswerAll("yes")
	}
	took := l.time("a late join", l.Agreed)
	if l.Run(10 * time.Second); l.Chair.record != held || !l.Agreed() {
		l.failf("newcomers changed the record")
	}
	return took, l.Traffic.Peak
}

// Split cuts off the last minority members for d, and has both sides change the
// record. It returns the time from the mending until the larger side's stands.
func (l Lab) Split(minority int, d time.Duration) time.Duration {
	small := l.nodes[len(l.nodes)-minority:]
	l.Partition(small...)
	l.Chair.Do(member.Floor{Want: !l.Chair.holds("speaker")})
	l.Run(d)
	held := l.Chair.record
	if small[0].record == held {
		l.failf("the sides did not part")
	}
	l.Heal()
	took := l.time("a healed partition", l.Agreed)
	if l.Chair.record != held {
		l.failf("convergent: the smaller side's record stands")
	}
	return took
}

// Return takes the chair off the network for d. It returns the time from the
// mending until every member has her in the chair again.
func (l Lab) Return(d time.Duration) time.Duration {
	l.HandOff()
	l.Unplug(l.Chair, d)
	if l.Run(d); l.nodes[1].View().Var("chair") == l.Chair.View().Var("chair") {
		l.failf("nobody took the chair")
	}
	return l.time("the chair's return", func() bool { return l.Agreed() && l.Chair.holds("chair") })
}

// Amend makes so many standing decisions.
func (l Lab) Amend(count int) {
	for i := range count {
		who := l.nodes[1+i%2].ID
		l.Chair.Do(member.Poll{Label: "Name Deputy", Args: agreement.Vars{"who": agreement.String(string(who))}})
		l.Run(100 * ms)
	}
}

// Idle returns the control traffic with a chair and a speaker, in bits a
// second, over d.
func (l Lab) Idle(d time.Duration) float64 {
	l.HandOff()
	l.Traffic = Traffic{}
	l.Run(d)
	return float64(8*l.Traffic.Bytes) / d.Seconds()
}

// Majority has a member's removal put to everyone, as a policy without a chair
// does. It returns the time until all hold the result, and the most packets in
// any second.
func (l Lab) Majority() (time.Duration, int) {
	before, who := l.Chair.record, l.nodes[len(l.nodes)-1]
	l.Traffic = Traffic{}
	l.Chair.Do(member.Poll{Label: "Remove Member", Args: agreement.Vars{"who": agreement.String(string(who.ID))}})
	took := l.time("a majority vote", func() bool { return l.Chair.record != before && l.Agreed() })
	l.Run(2 * time.Second)
	return took, l.Traffic.Peak
}

// Motion puts a motion to members who each take checkTime over a signature. It
// returns the time until all hold the result, and how many of them either were
// not told that it carried or took another for lost.
func (l Lab) Motion(checkTime time.Duration) (took time.Duration, misled int) {
	told, worried := map[*Node]bool{}, map[*Node]bool{}
	for _, n := range l.nodes {
		n.Slow(checkTime)
		answer := n.OnEvent
		n.OnEvent = func(e member.Event) {
			switch e := e.(type) {
			case member.Notify:
				told[n] = strings.Contains(e.Text, "is carried")
			case member.Presence:
				worried[n] = true
			}
			answer(e)
		}
	}
	before := l.Chair.record
	l.listener().Do(member.Poll{Label: "Propose Motion", Args: agreement.Vars{"text": agreement.String("adjourn")}})
	took = l.time("a motion", func() bool { return l.Chair.record != before && l.Agreed() })
	l.Run(5 * time.Second)
	return took, len(slices.DeleteFunc(l.Running(), func(n *Node) bool { return told[n] && !worried[n] }))
}

// Percentile returns the value that p percent of the samples do not exceed.
func Percentile(samples []time.Duration, p int) time.Duration {
	sorted := slices.Sorted(slices.Values(samples))
	return sorted[(len(sorted)*p+99)/100-1]
}
