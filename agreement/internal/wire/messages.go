package wire

import "time"

// Limits on what a message holds. Lengths are in bytes.
const (
	MaxName     = 64
	MaxInfo     = 160
	MaxPersonal = 600
	MaxLabel    = 128
	MaxArgs     = 1024
	MaxText     = 4096
	MaxTimeout  = time.Hour
	// MaxGroup bounds the roster, and any count that a message claims.
	MaxGroup = 1 << 14
	// MaxCounter is beyond any real conference, and far from overflow.
	MaxCounter = 1 << 48
	// MaxProbed is how many IDs fit one probe.
	MaxProbed = 40
	// ChunkSize leaves room in a datagram for the envelope and the fields.
	ChunkSize = 990
	// MaxChunks holds a decision with a vote from each of MaxGroup members.
	MaxChunks = 4096

	maxChunk     = 1000 // in version 1, whose envelope is shorter
	maxVote      = 3
	sealOverhead = 16 // the tag of AES-GCM
)

// A Tally counts a poll's voters by their votes.
type Tally struct{ Yes, No, Abstain, NoReply int }

// A Kind says which message an envelope holds.
type Kind byte

const (
	KindAlive Kind = 1 + iota
	KindBye
	KindPoll
	KindResponse
	KindState
	KindRemind
	KindClose
	KindProbe
	KindRoll
	KindFetch
	KindRecap
	KindChunk
	KindText
	KindReceipt
	KindWelcome
)

// A Message is the content of an envelope.
type Message interface {
	Form
	Kind() Kind
}

// New returns an empty message of kind k, or nil if k is unknown.
func New(k Kind) Message {
	switch k {
	case KindAlive:
		return new(Alive)
	case KindBye:
		return new(Bye)
	case KindPoll:
		return new(Poll)
	case KindResponse:
		return new(Response)
	case KindState:
		return new(State)
	case KindRemind:
		return new(Remind)
	case KindClose:
		return new(Close)
	case KindProbe:
		return new(Probe)
	case KindRoll:
		return new(Roll)
	case KindFetch:
		return new(Fetch)
	case KindRecap:
		return new(Recap)
	case KindChunk:
		return new(Chunk)
	case KindText:
		return new(Text)
	case KindReceipt:
		return new(Receipt)
	case KindWelcome:
		return new(Welcome)
	}
	return nil
}

// Alive announces a member, and reports which record it holds.
type Alive struct {
	Name, Info string
	Personal   string
	Tickets    string // when each personal variable was set, by the logical clock
	Counter    uint64
	Record     Hash // zero from a member that does not vouch for one
	Size       int  // of the sender's roster
	Lagging    bool // the sender is overloaded, so an old record is no dissent
	Charter    Hash // the last link of the sender's
	Stance     Stance
}

// A Stance is a member's word on who should give way in a tie.
type Stance int

// The stances. A member that is too old to have one says Unstated.
const (
	Unstated Stance = iota
	Stands
	Yields // its record was made in the absence of someone who is back
)

func (*Alive) Kind() Kind { return KindAlive }
func (m *Alive) Fields(c *Codec) {
	c.Text(1, &m.Name, MaxName)
	c.Text(2, &m.Info, MaxInfo)
	c.Vars(3, &m.Personal, MaxPersonal)
	c.Vars(4, &m.Tickets, 3*MaxPersonal)
	c.Counter(5, &m.Counter)
	c.Hash(6, &m.Record)
	c.Int(7, &m.Size, MaxGroup)
	c.Flag(8, &m.Lagging)
	c.Hash(9, &m.Charter)
	c.Int(10, (*int)(&m.Stance), int(Yields))
}

// Bye says that its sender is leaving.
type Bye struct{}

func (*Bye) Kind() Kind    { return KindBye }
func (*Bye) Fields(*Codec) {}

// Poll proposes a change. The poll's ID is the hash of the initiator's key
// and these fields.
type Poll struct {
	Label   string
	Args    string
	Base    uint64 // the counter of the initiator's record
	Nonce   uint64
	Voter   string // set when one member decides, so that the others need not look
	Name    string // the initiator's, for voters who have not heard its alive
	Roll    Hash   // of the voters, in a ballot of all
	Charter Hash   // the last link of the initiator's
}

func (*Poll) Kind() Kind { return KindPoll }
func (m *Poll) Fields(c *Codec) {
	c.Text(1, &m.Label, MaxLabel)
	c.Vars(2, &m.Args, MaxArgs)
	c.Counter(3, &m.Base)
	c.Uint(4, &m.Nonce)
	c.ID(5, &m.Voter)
	c.Text(6, &m.Name, MaxName)
	c.Hash(7, &m.Roll)
	c.Hash(8, &m.Charter)
}

// Response is a vote. A vote of zero says that the poll arrived.
type Response struct {
	Poll    Hash
	Vote    int
	Failure string // from a sole voter that cannot hold the poll
	Name    string
}

func (*Response) Kind() Kind { return KindResponse }
func (m *Response) Fields(c *Codec) {
	c.Hash(1, &m.Poll)
	c.Int(2, &m.Vote, maxVote)
	c.Text(3, &m.Failure, MaxLabel)
	c.Text(4, &m.Name, MaxName)
}

// State is a decision. It does not carry the new values: each member works
// them out, and must arrive at the same hash.
type State struct {
	Base, Result Hash
	Counter      uint64   // of the result
	SignedPoll   []byte   // when the sender is its sole voter, or closes a ballot
	Proposal     []byte   // the poll's fields, when the sender is its initiator
	Votes        [][]byte // signed responses
	Silent       int      // voters who did not answer
	Charter      Hash     // the link that the decision adds, if it adds one
	Failure      string   // how a ballot ended, unless it passed
}

func (*State) Kind() Kind { return KindState }
func (m *State) Fields(c *Codec) {
	c.Hash(1, &m.Base)
	c.Hash(2, &m.Result)
	c.Counter(3, &m.Counter)
	c.Bytes(4, &m.SignedPoll)
	c.Bytes(5, &m.Proposal)
	c.List(6, &m.Votes)
	c.Int(7, &m.Silent, MaxGroup)
	c.Hash(8, &m.Charter)
	c.Text(9, &m.Failure, MaxLabel)
}

// Remind repeats a poll, and tells one slice of the voters which of their
// answers the initiator has.
type Remind struct {
	Poll          []byte // signed
	Left          int    // milliseconds until it closes
	Slice, Slices int
	Salt          uint64
	Receipts      []byte // two bytes for each answer
}

func (*Remind) Kind() Kind { return KindRemind }
func (m *Remind) Fields(c *Codec) {
	c.Bytes(1, &m.Poll)
	c.Int(2, &m.Left, int(MaxTimeout.Milliseconds()))
	c.Int(3, &m.Slice, MaxGroup)
	c.Int(4, &m.Slices, MaxGroup)
	c.Uint(5, &m.Salt)
	c.Bytes(6, &m.Receipts)
	c.Require(m.Slice < m.Slices)
}

// Close ends a poll that failed.
type Close struct {
	Poll   Hash
	Reason string
	Tally  Tally
}

func (*Close) Kind() Kind { return KindClose }
func (m *Close) Fields(c *Codec) {
	c.Hash(1, &m.Poll)
	c.Text(2, &m.Reason, MaxLabel)
	c.Tally(3, &m.Tally)
	c.Require(m.Reason != "")
}

// Probe asks the members it names for an alive.
type Probe struct{ IDs []byte }

func (*Probe) Kind() Kind { return KindProbe }
func (m *Probe) Fields(c *Codec) {
	c.Bytes(1, &m.IDs)
	c.Require(len(m.IDs)%IDLength == 0 && len(m.IDs) <= MaxProbed*IDLength)
}

// Roll asks a random slice of the members for an alive: those who come
// next after from, on a circle that the nonce shuffles.
type Roll struct{ Nonce, From uint64 }

func (*Roll) Kind() Kind { return KindRoll }
func (m *Roll) Fields(c *Codec) {
	c.Uint(1, &m.Nonce)
	c.Uint(2, &m.From)
}

// Fetch asks one member for the decisions after a record, or for a blob.
type Fetch struct {
	Holder string
	Item
}

// An Item is something that can be fetched. One of the two is set.
type Item struct{ After, Blob Hash }

func (*Fetch) Kind() Kind { return KindFetch }
func (m *Fetch) Fields(c *Codec) {
	c.ID(1, &m.Holder)
	c.Hash(2, &m.After)
	c.Hash(3, &m.Blob)
}

// Recap passes on what others signed: decisions, oldest first, the votes of
// those who cannot repeat them, or a key's message from a later epoch.
type Recap struct{ Messages [][]byte }

func (*Recap) Kind() Kind        { return KindRecap }
func (m *Recap) Fields(c *Codec) { c.List(1, &m.Messages) }

// Chunk is one piece of a blob: something too large for a datagram.
type Chunk struct {
	Blob         Hash
	Index, Count int
	Content      Content
	Data         []byte
}

// Content says what a blob is.
type Content int

const (
	BlobStored Content = iota // named by its hash elsewhere, and kept only by those who want it
	BlobMessage
	BlobRecap   // a decision that is passed on
	BlobCharter // named by its last link, and not by its hash
)

func (*Chunk) Kind() Kind { return KindChunk }
func (m *Chunk) Fields(c *Codec) {
	c.Hash(1, &m.Blob)
	c.Int(2, &m.Index, MaxChunks)
	c.Int(3, &m.Count, MaxChunks)
	c.Int(4, (*int)(&m.Content), int(BlobCharter))
	c.Bytes(5, &m.Data)
	c.Require(m.Index < m.Count && len(m.Data) > 0 && len(m.Data) <= maxChunk)
}

// Text carries a text for everyone, or a sealed one for one member.
type Text struct {
	To    string
	ID    uint64
	Topic string
	Body  []byte
}

func (*Text) Kind() Kind { return KindText }
func (m *Text) Fields(c *Codec) {
	c.ID(1, &m.To)
	c.Uint(2, &m.ID)
	c.Text(3, &m.Topic, MaxLabel)
	c.Bytes(4, &m.Body)
	c.Require(len(m.Body) <= MaxText+sealOverhead)
}

// Receipt acknowledges a text.
type Receipt struct {
	To string
	ID uint64
}

func (*Receipt) Kind() Kind { return KindReceipt }
func (m *Receipt) Fields(c *Codec) {
	c.ID(1, &m.To)
	c.Uint(2, &m.ID)
}

// Welcome calls those who are in other sittings to its sender's.
type Welcome struct{ Sittings []byte } // eight bytes each

func (*Welcome) Kind() Kind { return KindWelcome }
func (m *Welcome) Fields(c *Codec) {
	c.Bytes(1, &m.Sittings)
	c.Require(len(m.Sittings)%8 == 0)
}
