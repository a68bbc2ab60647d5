#!/usr/bin/perl
# A client on Net::SMPP, so that the server meets SMPP that smsq did not write. It takes
# the host, the port, the password, the kind of bind and a text. It sends the text in each
# form, and prints what it has learnt as JSON once the receipts and a reply have come.
use strict;
use warnings;
use Encode qw(decode encode);
use JSON::PP;
use Net::SMPP;

my ($host, $port, $password, $kind, $text) = @ARGV;
my $data = encode('UTF-16BE', decode('UTF-8', $text));
alarm 120;

sub bind_as {
    my $new = "new_$_[0]";
    my ($smpp, $resp) = Net::SMPP->$new($host, port => $port, system_id => 'shop', password => $password);
    die "$new: @{[ $resp ? $resp->{status} : $! ]}" if !$resp || $resp->{status};
    return $smpp;
}

my $sender = bind_as($kind eq 'pair' ? 'transmitter' : 'transceiver');
my %envelope = (source_addr_ton => 5, source_addr => 'Shop', dest_addr_ton => 1, dest_addr_npi => 1,
    destination_addr => '77015550101', registered_delivery => 1, data_coding => 8, async => 1);

# Cut by octets, which parts a surrogate pair.
my @parts = unpack '(a134)*', $data;
for my $n (1 .. @parts) {
    $sender->submit_sm(%envelope, esm_class => 0x40, short_message => pack('C6', 5, 0, 3, 42, scalar @parts, $n) . $parts[$n - 1]);
    $sender->submit_sm(%envelope, short_message => $parts[$n - 1],
        sar_msg_ref_num => pack('n', 4242), sar_total_segments => chr @parts, sar_segment_seqnum => chr $n);
}
$sender->submit_sm(%envelope, message_payload => $data);
$sender->data_sm(%envelope, message_payload => $data);
my $submits = 2 * @parts + 2;

my (@ids, %receipts, %reply, $reply_parts);

sub take {
    my $smpp = shift;
    my $pdu = $smpp->read_pdu or die 'the server hung up';
    die "status $pdu->{status}" if $pdu->{status};
    return push @ids, $pdu->{message_id} if $pdu->{cmd} & 0x80000000;
    die "command $pdu->{cmd}" if $pdu->{cmd} != Net::SMPP::CMD_deliver_sm;
    $smpp->deliver_sm_resp(seq => $pdu->{seq}, message_id => '');
    if ($pdu->{esm_class} & 0x04) {
        my ($id, $state) = $pdu->{short_message} =~ /^id:(\S+) sub:001 dlvrd:\d{3} submit date:\d{10} done date:\d{10} stat:(\w+) err:\d{3} text:/
            or die "the receipt $pdu->{short_message}";
        die 'the TLVs differ' if $pdu->{receipted_message_id} ne "$id\0" || ord $pdu->{message_state} != 2;
        return $receipts{$id} = $state;
    }
    ($reply_parts, my $n, my $part) = unpack 'x4 C C a*', $pdu->{short_message};
    $reply{$n} = $part;
}

take($sender) until @ids == $submits;
my $receiver = $kind eq 'pair' ? bind_as('receiver') : $sender;
take($receiver) until keys %receipts == $submits && $reply_parts && keys %reply == $reply_parts;

my $query = $sender->query_sm(message_id => $ids[0]);
my $cancel = $sender->cancel_sm(message_id => $ids[0]);
die 'enquire_link' if $sender->enquire_link->{status};
die 'unbind' if $sender->unbind->{status};
print JSON::PP->new->ascii->encode({
    states => [map { $receipts{$_} } @ids],
    reply  => decode('UTF-16BE', join '', map { $reply{$_} } 1 .. $reply_parts),
    query  => $query->{message_state},
    cancel => $cancel->{status},
});
