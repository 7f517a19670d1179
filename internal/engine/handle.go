package engine

// Handle is a store as its users hold it. A *db.DB is one, by embedding a Ref.
type Handle interface{ engine() *Store }

// Of returns the engine behind a store, for those who need more than the public API.
func Of(h Handle) *Store { return h.engine() }

// Ref makes the type that embeds it a Handle, and adds nothing to that type's API.
type Ref struct{ store *Store }

// RefTo returns the Ref of an open store.
func RefTo(s *Store) Ref { return Ref{s} }

func (r *Ref) engine() *Store { return r.store }

// Hosted is the options of a store as its users hold them. A *db.Options is one, by
// embedding a HostSlot.
type Hosted interface{ hostSlot() *HostSlot }

// HostSlot carries a Host in the type that embeds it, and adds nothing to that type's API.
type HostSlot struct{ host *Host }

func (s *HostSlot) hostSlot() *HostSlot { return s }

// SetHost makes db.Open with these options open a store on host.
func SetHost(opts Hosted, host Host) { opts.hostSlot().host = &host }

// HostOf returns what SetHost was given, or else the zero Host.
func HostOf(opts Hosted) Host {
	if host := opts.hostSlot().host; host != nil {
		return *host
	}
	return Host{}
}
