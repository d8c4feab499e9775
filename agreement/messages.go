package agreement

// Limits on what a member sends, in bytes.
const (
	MaxName     = 64   // a member's name
	MaxInfo     = 160  // see [Engine.SetInfo]
	MaxPersonal = 600  // a member's personal variables together
	MaxLabel    = 128  // a poll's label, or a text's topic
	MaxArgs     = 1024 // a poll's arguments together
	MaxText     = 4096 // see [Engine.Tell]
)

type kind byte

const (
	kindAlive kind = 1 + iota
	kindBye
	kindPoll
	kindResponse
	kindState
	kindRemind
	kindClose
	kindProbe
	kindRoll
	kindFetch
	kindRecap
	kindChunk
	kindText
	kindReceipt
)

type message interface {
	form
	kind() kind
}

// newMessage returns an empty message of kind k, or nil if k is unknown.
func newMessage(k kind) message {
	switch k {
	case kindAlive:
		return new(aliveMsg)
	case kindBye:
		return new(byeMsg)
	case kindPoll:
		return new(pollMsg)
	case kindResponse:
		return new(responseMsg)
	case kindState:
		return new(stateMsg)
	case kindRemind:
		return new(remindMsg)
	case kindClose:
		return new(closeMsg)
	case kindProbe:
		return new(probeMsg)
	case kindRoll:
		return new(rollMsg)
	case kindFetch:
		return new(fetchMsg)
	case kindRecap:
		return new(recapMsg)
	case kindChunk:
		return new(chunkMsg)
	case kindText:
		return new(textMsg)
	case kindReceipt:
		return new(receiptMsg)
	}
	return nil
}

// aliveMsg announces a member, and reports which record it holds.
type aliveMsg struct {
	name, info string
	personal   Value
	tickets    Value // when each personal variable was set, by the logical clock
	counter    uint64
	record     Hash // zero from a member that does not vouch for one
	size       int  // of the sender's roster
	lagging    bool // the sender is overloaded, so an old record is no dissent
}

func (*aliveMsg) kind() kind { return kindAlive }
func (m *aliveMsg) fields(c *codec) {
	c.text(1, &m.name, MaxName)
	c.text(2, &m.info, MaxInfo)
	c.vars(3, &m.personal, MaxPersonal)
	c.vars(4, &m.tickets, 3*MaxPersonal)
	c.counter(5, &m.counter)
	c.hash(6, &m.record)
	c.int(7, &m.size, maxGroup)
	c.flag(8, &m.lagging)
}

type byeMsg struct{}

func (*byeMsg) kind() kind    { return kindBye }
func (*byeMsg) fields(*codec) {}

// pollMsg proposes a change. The poll's ID is the hash of the initiator's key
// and these fields.
type pollMsg struct {
	label string
	args  Value
	base  uint64 // the counter of the initiator's record
	nonce uint64
	voter ID     // set when one member decides, so that the others need not look
	name  string // the initiator's, for voters who have not heard its alive
}

func (*pollMsg) kind() kind { return kindPoll }
func (m *pollMsg) fields(c *codec) {
	c.text(1, &m.label, MaxLabel)
	c.vars(2, &m.args, MaxArgs)
	c.counter(3, &m.base)
	c.uint(4, &m.nonce)
	c.id(5, &m.voter)
	c.text(6, &m.name, MaxName)
}

// responseMsg is a vote. NoReply says that the poll arrived.
type responseMsg struct {
	poll    Hash
	vote    Vote
	failure Reason // from a sole voter that cannot hold the poll
	name    string
}

func (*responseMsg) kind() kind { return kindResponse }
func (m *responseMsg) fields(c *codec) {
	c.hash(1, &m.poll)
	c.int(2, (*int)(&m.vote), int(Abstain))
	c.reason(3, &m.failure)
	c.text(4, &m.name, MaxName)
}

// stateMsg is a decision. It does not carry the new values: each member works
// them out, and must arrive at the same hash.
type stateMsg struct {
	base, result Hash
	counter      uint64   // of the result
	signedPoll   []byte   // when the sender is its sole voter
	proposal     []byte   // the poll's fields, when the sender is its initiator
	votes        [][]byte // signed responses
	silent       int      // voters who did not answer
}

func (*stateMsg) kind() kind { return kindState }
func (m *stateMsg) fields(c *codec) {
	c.hash(1, &m.base)
	c.hash(2, &m.result)
	c.counter(3, &m.counter)
	c.bytes(4, &m.signedPoll)
	c.bytes(5, &m.proposal)
	c.list(6, &m.votes)
	c.int(7, &m.silent, maxGroup)
}

// remindMsg repeats a poll, and tells one slice of the voters which of their
// answers the initiator has.
type remindMsg struct {
	poll          []byte // signed
	left          int    // milliseconds until it closes
	slice, slices int
	salt          uint64
	receipts      []byte // two bytes for each answer
}

func (*remindMsg) kind() kind { return kindRemind }
func (m *remindMsg) fields(c *codec) {
	c.bytes(1, &m.poll)
	c.int(2, &m.left, int(maxTimeout.Milliseconds()))
	c.int(3, &m.slice, maxGroup)
	c.int(4, &m.slices, maxGroup)
	c.uint(5, &m.salt)
	c.bytes(6, &m.receipts)
	c.require(m.slice < m.slices)
}

// closeMsg ends a poll that failed.
type closeMsg struct {
	poll   Hash
	reason Reason
	tally  Tally
}

func (*closeMsg) kind() kind { return kindClose }
func (m *closeMsg) fields(c *codec) {
	c.hash(1, &m.poll)
	c.reason(2, &m.reason)
	c.tally(3, &m.tally)
	c.require(m.reason != Passed)
}

// probeMsg asks the members it names for an alive.
type probeMsg struct{ ids []byte }

func (*probeMsg) kind() kind { return kindProbe }
func (m *probeMsg) fields(c *codec) {
	c.bytes(1, &m.ids)
	c.require(len(m.ids)%idLength == 0 && len(m.ids) <= probeBatch*idLength)
}

// rollMsg asks a random slice of the members for an alive: those who come
// next after from, on a circle that the nonce shuffles.
type rollMsg struct{ nonce, from uint64 }

func (*rollMsg) kind() kind { return kindRoll }
func (m *rollMsg) fields(c *codec) {
	c.uint(1, &m.nonce)
	c.uint(2, &m.from)
}

// fetchMsg asks one member for the decisions after a record, or for a blob.
type fetchMsg struct {
	holder ID
	item
}

// An item is something that can be fetched. One of the two is set.
type item struct{ after, blob Hash }

func (*fetchMsg) kind() kind { return kindFetch }
func (m *fetchMsg) fields(c *codec) {
	c.id(1, &m.holder)
	c.hash(2, &m.after)
	c.hash(3, &m.blob)
}

// recapMsg passes on signed decisions, oldest first.
type recapMsg struct{ decisions [][]byte }

func (*recapMsg) kind() kind        { return kindRecap }
func (m *recapMsg) fields(c *codec) { c.list(1, &m.decisions) }

// chunkMsg is one piece of a blob: a record, a policy, or a message too large
// for a datagram.
type chunkMsg struct {
	blob         Hash
	index, count int
	content      blobContent
	data         []byte
}

type blobContent int

const (
	blobStored blobContent = iota // a record or a policy, kept only by those who want it
	blobMessage
	blobRecap // a decision that is passed on
)

func (*chunkMsg) kind() kind { return kindChunk }
func (m *chunkMsg) fields(c *codec) {
	c.hash(1, &m.blob)
	c.int(2, &m.index, maxChunks)
	c.int(3, &m.count, maxChunks)
	c.int(4, (*int)(&m.content), int(blobRecap))
	c.bytes(5, &m.data)
	c.require(m.index < m.count && len(m.data) > 0 && len(m.data) <= chunkSize)
}

// textMsg carries a text for everyone, or a sealed one for one member.
type textMsg struct {
	to    ID
	id    uint64
	topic string
	body  []byte
}

func (*textMsg) kind() kind { return kindText }
func (m *textMsg) fields(c *codec) {
	c.id(1, &m.to)
	c.uint(2, &m.id)
	c.text(3, &m.topic, MaxLabel)
	c.bytes(4, &m.body)
	c.require(len(m.body) <= MaxText+sealOverhead)
}

// receiptMsg acknowledges a text.
type receiptMsg struct {
	to ID
	id uint64
}

func (*receiptMsg) kind() kind { return kindReceipt }
func (m *receiptMsg) fields(c *codec) {
	c.id(1, &m.to)
	c.uint(2, &m.id)
}

// reason reads one that this version does not know as Rejected, so that no
// sender's text passes for a reason.
func (c *codec) reason(tag byte, r *Reason) {
	c.text(tag, (*string)(r), MaxLabel)
	switch *r {
	case Passed, Timeout, NotAllowed, NoVoter, Superseded, Withdrawn, PolicyError:
	default:
		*r = Rejected
	}
}
