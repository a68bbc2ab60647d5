#!/usr/bin/perl
# An SMSC on Net::SMPP, so that smsq meets SMPP that it did not write. It prints
# its port, then a JSON line for each bind, submit and acknowledgement, and exits
# once its client has gone.
use strict;
use warnings;
use Encode qw(decode encode);
use IO::Select;
use JSON::PP;
use Net::SMPP;

$| = 1;
my $json = JSON::PP->new->ascii;
my $listener = Net::SMPP->new_listen('127.0.0.1', port => 0, smpp_version => 0x34, async => 1)
    or die "listen: $!";
my $sockets = IO::Select->new($listener);
print $listener->sockport, "\n";

my ($receiver, $id);

sub report { print $json->encode({@_}), "\n" }

sub bind_as {
    my ($mode, $smpp, $pdu) = @_;
    my $respond = "bind_${mode}_resp";
    my $status = $pdu->{system_id} eq 'acme' && $pdu->{password} eq $ARGV[0] ? 0 : 0x0E;
    $smpp->$respond(seq => $pdu->{seq}, status => $status, system_id => 'perl');
    $receiver = $smpp if $mode ne 'transmitter';
    report(pdu => $mode);
    $smpp->enquire_link(async => 1) unless $status;
}

sub submit {
    my ($smpp, $pdu) = @_;
    my $data = $pdu->{message_payload} // $pdu->{short_message};
    my ($part, $of) = (1, 1);
    if ($pdu->{esm_class} & 0x40) {
        ($of, $part) = unpack 'x4 C C', $data;
        $data = substr $data, 1 + ord $data;
    } elsif (defined $pdu->{sar_msg_ref_num}) {
        ($of, $part) = map { ord } @$pdu{qw(sar_total_segments sar_segment_seqnum)};
    }
    my $text = decode($pdu->{data_coding} == 8 ? 'UTF-16BE' : 'gsm0338', $data, Encode::FB_CROAK);
    report(pdu => 'submit', from => $pdu->{source_addr}, to => $pdu->{destination_addr},
        text => $text, part => $part, of => $of);

    $id++;
    $smpp->submit_sm_resp(seq => $pdu->{seq}, message_id => "p$id");
    my @back = (async => 1, source_addr_ton => 1, source_addr => $pdu->{destination_addr},
        destination_addr => $pdu->{source_addr});
    # Receipts come as text and as TLVs by turns.
    $receiver->deliver_sm(@back, esm_class => 4, $id % 2
        ? (short_message => "id:p$id sub:001 dlvrd:001 submit date:2612200900 done date:2612200901 stat:DELIVRD err:000 text:")
        : (receipted_message_id => "p$id\0", message_state => chr 2));
    $receiver->deliver_sm(@back, data_coding => 8, short_message => encode('UTF-16BE', "\x{434}\x{430}"))
        if $text eq 'reply';
}

my %handlers = (
    0x00000001 => sub { bind_as('receiver', @_) },
    0x00000002 => sub { bind_as('transmitter', @_) },
    0x00000009 => sub { bind_as('transceiver', @_) },
    0x00000004 => \&submit,
    0x00000006 => sub { report(pdu => 'unbind'); $_[0]->unbind_resp(seq => $_[1]{seq}) },
    0x00000015 => sub { $_[0]->enquire_link_resp(seq => $_[1]{seq}) },
    0x80000005 => sub { report(pdu => $_[1]{status} ? 'refusal' : 'ack') },
    0x80000015 => sub { report(pdu => 'alive') },
);

while (my @ready = $sockets->can_read(60)) {
    for my $socket (@ready) {
        if ($socket == $listener) {
            $sockets->add(scalar $listener->accept);
        } elsif (my $pdu = do { local $SIG{__WARN__} = sub { }; $socket->read_pdu }) {
            ($handlers{ $pdu->{cmd} } // die "unexpected command $pdu->{cmd}")->($socket, $pdu);
        } else {
            $sockets->remove($socket);
            exit if $sockets->count == 1;
        }
    }
}
die "the client went quiet";
