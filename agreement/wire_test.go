package agreement

import (
	"crypto/ed25519"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"maps"
	"net/netip"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/ctconf/ct/agreement/internal/wire"
)

func values(depth int) *rapid.Generator[Value] {
	kinds := []*rapid.Generator[Value]{
		rapid.Map(rapid.String(), String),
		rapid.Map(rapid.Float64Range(-1e300, 1e300), Number),
		rapid.Map(rapid.Bool(), Bool),
	}
	if depth > 0 {
		inner := values(depth - 1)
		kinds = append(kinds,
			rapid.Map(rapid.SliceOfN(inner, 0, 4), func(items []Value) Value { return List(items...) }),
			rapid.Map(rapid.MapOfN(rapid.String(), inner, 0, 4), func(m map[string]Value) Value { return Map(m) }))
	}
	return rapid.OneOf(kinds...)
}

func TestValuesSurviveTheWireAndJSON(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := values(3).Draw(t, "value")
		sent, got := wire.Poll{Args: Map(Vars{"v": v}).enc}, wire.Poll{}
		if ok := wire.Decode(wire.Encode(nil, &sent), &got); ok != (len(sent.Args) <= MaxArgs) || ok && got != sent {
			t.Fatalf("%s came off the wire as %s, %v", v, Value{got.Args}, ok)
		}
		var back Value
		if err := json.Unmarshal([]byte(v.String()), &back); err != nil || back != v {
			t.Fatalf("%s came back from JSON as %s, %v", v, back, err)
		}
	})
}

// A value has one form if reading and writing it again changes nothing.
func TestWellFormedValuesAreThoseThatRewriteUnchanged(t *testing.T) {
	var rewrites func(v Value) bool
	rewrites = func(v Value) bool {
		switch v.Kind() {
		case KindList:
			return v == List(v.List()...) && !slices.ContainsFunc(v.List(), func(item Value) bool { return !rewrites(item) })
		case KindMap:
			return v == Map(v.Map()) && rewrites(List(slices.Collect(maps.Values(v.Map()))...))
		}
		return wire.WellFormed(v.enc, 0)
	}
	rapid.Check(t, func(t *rapid.T) {
		enc := []byte(values(3).Draw(t, "value").enc)
		for at := range enc {
			for _, b := range []byte{enc[at], enc[at] + 1, enc[at] - 1, enc[at] | 0x80, 0} {
				v := Value{string(slices.Concat(enc[:at], []byte{b}, enc[at+1:]))}
				if got := wire.WellFormed(v.enc, MaxDepth); got != rewrites(v) {
					t.Fatalf("wire.WellFormed(%q) = %v", v.enc, got)
				}
			}
		}
	})
}

// These are version 1 as docs/internals/protocol.md gives it. They must never change.
func TestVersionOneSamples(t *testing.T) {
	n := newNetwork(t, 0)
	n.now, n.version = 0, 1
	e := n.join().Engine
	poll := e.sender.Wrap(&wire.Poll{Label: "set", Args: Map(Vars{"n": Number(1), "l": List(String("a"), Bool(true))}).enc, Base: 300, Nonce: 7, Name: "m0"})
	first, _ := e.firstRecord(e.charter())
	next := first.successor(Poll{ID: pollID(poll.Key(), poll.Body()), Label: "set", Initiator: e.ID(), Tally: Tally{Yes: 2}},
		[]string{"speaker"}, Vars{"speaker": String("x"), VarPolicy: first.vars[VarPolicy]})
	if err := next.seal(); err != nil {
		t.Fatal(err)
	}
	for _, sample := range []struct{ name, got, want string }{
		{"member ID", string(e.ID()), "ntoqb4q4pujjcwjafzbs5k2l"},
		{"poll", hex.EncodeToString(poll), "01039f86d081884c7d6525fcb03ab6435d106b5df1e677f3c6a10a7b22719deedeb3761c005e1306423d0000000100000001010373657402176d016c076c027361026201016e096e3ff00000000000000302012c04010706026d30d3ee52c49cf8dbf587f709322611612bc60d8ebd501975f66c96f80f606e860605b382b13ae74be531ed98e3405ff01648e971882110ed543c6df32c2c29240d"},
		{"first record", first.hash.String(), "f61ba75a83870115b3208667f55ecf5e15394c2d"},
		{"next record", next.hash.String(), "e39a24b7f72896a257ae35b18b04549a7377c811"},
	} {
		if sample.got != sample.want {
			t.Errorf("%s is %s, want %s", sample.name, sample.got, sample.want)
		}
	}
}

// These are version 2, and must never change either.
func TestVersionTwoSamples(t *testing.T) {
	n := closedNetwork(t, 1)
	m := n.members[0]
	m.sender.Sitting, m.sender.Sequence, m.answer = 0xc000_0001_0000_0002, 7<<32, Yes
	bye := m.sender.Wrap(&wire.Bye{})
	m.start("motion", Vars{VarRemoved: ids(6)})
	n.run(ms)
	for _, sample := range []struct{ name, got, want string }{
		{"envelope", hex.EncodeToString(bye.Signed()), "02029f86d081884c7d6525fcb03ab6435d106b5df1e677f3c6a10a7b22719deedeb3761c005e1306423d0000000700000001c000000100000002"},
		{"first link", m.charter().at(0).id.String(), "2701c5c93cbf3114721c62119102765009706bd6"},
		{"next link", m.charter().id.String(), "440648bd80c6d69c8035d9c02e1f2c397b2d398c"},
		{"record with a verdict", m.record.hash.String(), "c2298aafc30e64023941a9af49f26ad07255863d"},
	} {
		if sample.got != sample.want {
			t.Errorf("%s is %s, want %s", sample.name, sample.got, sample.want)
		}
	}
}

func TestUnknownKindsAndFieldsAreSkipped(t *testing.T) {
	n := newNetwork(t, 1)
	key := testKey(7)
	header := slices.Concat([]byte{2, 0}, n.members[0].sender.Session[:], key[32:], []byte{0, 0, 0, 0, 0, 0, 0, 1}, binary.BigEndian.AppendUint64(nil, n.members[0].sender.Sitting))
	for _, k := range []wire.Kind{200, wire.KindAlive} {
		header[1] = byte(k)
		raw := wire.Encode(append(slices.Clone(header), 99, 2, 'h', 'i'), &wire.Alive{Name: "newer"})
		n.members[0].Receive(n.now, append(raw, ed25519.Sign(key, raw)...), netip.Addr{})
	}
	if m, _ := n.members[0].Member(testID(7)); m.Name != "newer" || n.members[0].Stats().Malformed != 0 {
		t.Errorf("a newer version's alive gave %+v and %+v", m, n.members[0].Stats())
	}
}

func TestBadDatagramsAreCounted(t *testing.T) {
	n := newNetwork(t, 2)
	from, to := n.members[0], n.members[1]
	before := to.Stats()
	good := from.sender.Wrap(&wire.Alive{Name: "m0"})
	forged := slices.Clone(from.sender.Wrap(&wire.Bye{}))
	forged[len(forged)-1]++
	for _, datagram := range [][]byte{nil, good.Signed(), make([]byte, 2000), good, good, forged} {
		to.Receive(n.now, datagram, netip.Addr{})
	}
	want := before
	want.Received, want.Malformed, want.Replayed, want.Forged = before.Received+6, 3, before.Replayed+1, 1
	if got := to.Stats(); got != want {
		t.Errorf("stats are %+v, want %+v", got, want)
	}
}

// trustingSigner lets the fuzzer past the signatures.
type trustingSigner struct{}

func (trustingSigner) Sign(ed25519.PrivateKey, []byte) []byte {
	return make([]byte, ed25519.SignatureSize)
}
func (trustingSigner) Verify(ed25519.PublicKey, []byte, []byte) bool { return true }

// busyNetwork has a poll open and a decision behind it.
func busyNetwork(t testing.TB) *network {
	n := newNetwork(t, 0)
	n.signer = trustingSigner{}
	n.gather(3)
	n.members[1].start("add", nil)
	n.members[1].start("motion", Vars{"text": String("adjourn")})
	n.run(100 * ms)
	return n
}

// FuzzReceive sends a member one message of any kind and content from a member
// that it knows. Nothing may panic, and the conference must go on.
func FuzzReceive(f *testing.F) {
	n := busyNetwork(f)
	n.members[0].answer = Yes
	n.members[1].start("request", nil)
	n.members[1].start("set", Vars{"long": String(string(make([]byte, 900)))})
	n.members[1].SetPersonal(n.now, "hand", Bool(true))
	n.members[1].Tell(n.now, testID(0), "chat", []byte("hello"))
	n.join()
	n.run(time.Second)
	n.kill(n.members[0])
	n.run(2 * time.Second)
	seeded := map[wire.Kind]int{}
	for _, raw := range n.sent {
		if v := wire.Envelope(raw); seeded[v.Kind()] < 4 {
			seeded[v.Kind()]++
			f.Add(byte(v.Kind()), v.Body())
		}
	}
	f.Fuzz(func(t *testing.T, k byte, body []byte) {
		n := busyNetwork(t)
		header := n.members[1].sender.Wrap(&wire.Bye{}).Signed()
		header[1] = k
		raw := slices.Concat([]byte(header), body, make([]byte, ed25519.SignatureSize))
		Describe(raw)
		n.members[0].Receive(n.now, raw, netip.Addr{})
		n.run(3 * time.Second)
		n.members[2].start("set", Vars{"alive": Bool(true)})
		n.run(4 * time.Second)
		n.wantAll("alive", Bool(true))
	})
}

func FuzzRecord(f *testing.F) {
	f.Add(busyNetwork(f).members[0].record.encoded)
	f.Fuzz(func(t *testing.T, encoded []byte) {
		r, ok := parseRecord(encoded)
		if !ok {
			return
		}
		next := r.successor(Poll{ID: Hash{1}}, nil, r.vars)
		if next.seal() != nil {
			return
		}
		if back, ok := parseRecord(next.encoded); !ok || !back.includes(Hash{1}) || !back.agrees(r.vars) {
			t.Errorf("the successor of %+v does not read back", r)
		}
	})
}
