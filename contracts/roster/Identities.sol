// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IRoster} from "../IRoster.sol";
import {Curve} from "../lib/Curve.sol";
import {HashToCurve} from "../lib/HashToCurve.sol";
import {Points} from "../lib/Points.sol";
import {Precompiles} from "../lib/Precompiles.sol";

/// @title Every identity that was ever registered
/// @dev A record never changes. So a checkpoint needs only its number, whatever the operator does later.
abstract contract Identities is IRoster {
    struct Record {
        address operator;
        bytes identity;
    }

    /// @dev `seats` counts only if `epoch` is the installed one. Sharing the slot spares `install` fresh ones.
    struct Operator {
        uint32 record;
        uint32 nonce;
        uint32 epoch;
        uint8 seats;
    }

    /// @dev The least also makes it dear to use the records' numbers up.
    uint256 private constant MIN_IDENTITY_BYTES = 512;
    uint256 private constant MAX_IDENTITY_BYTES = 2048;
    uint256 private constant PROOF_BYTES = Precompiles.G1_BYTES + Precompiles.G2_BYTES;
    bytes private constant SIGNATURE_TAG = "BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_POP_";

    /// @dev Numbered from 1.
    mapping(uint32 number => Record record) internal _records;
    mapping(address operator => Operator state) internal _operators;
    /// @dev Only a key's own signature puts it here, so a thief cannot bar the keys that overrule it.
    mapping(bytes32 operatorAndKey => bool isGone) private _rotatedAway;
    uint32 private _lastRecord;

    /// @notice An identity has 512 to 2,048 bytes.
    error WrongIdentityLength(uint256 length);
    /// @notice This operator has never registered.
    error NotRegistered(address operator);
    /// @notice The operator's present vote key has not signed this identity as its next one in this roster.
    error InvalidRotation(address operator);
    /// @notice This vote key has signed its successor for the operator, so its validator may have erased it.
    error ReplacedKeys(address operator);

    /// @inheritdoc IRoster
    function register(bytes calldata identity) external {
        _record(msg.sender, identity);
    }

    /// @inheritdoc IRoster
    function rotate(address operator, bytes calldata identity) external {
        Operator memory present = _operators[operator];
        if (present.record == 0) revert NotRegistered(operator);
        if (identity.length < PROOF_BYTES) revert WrongIdentityLength(identity.length);
        bytes calldata next = identity[:identity.length - PROOF_BYTES];
        bytes memory message = abi.encodePacked(
            "ADKG-BEACON-V1-ROSTER-ROTATE\x00", abi.encode(block.chainid, this, operator), present.nonce, next
        );
        if (!_isSigned(present.record, message, identity[next.length:])) revert InvalidRotation(operator);
        _record(operator, next);
        bytes32 last = _nameOf(operator, Points.compress(identity[next.length:next.length + Precompiles.G1_BYTES]));
        if (last != _nameOf(operator, _voteKeyIn(next))) _rotatedAway[last] = true;
    }

    /// @notice An operator's present identity, which is empty if it has none, and how many it has had.
    function identityOf(address operator) external view returns (bytes memory identity, uint32 nonce) {
        Operator memory state = _operators[operator];
        return (_records[state.record].identity, state.nonce);
    }

    /// @notice The identities that a checkpoint's entries name.
    function identitiesAt(uint32[] calldata records) external view returns (bytes[] memory identities) {
        identities = new bytes[](records.length);
        for (uint256 i = 0; i < records.length; ++i) {
            identities[i] = _records[records[i]].identity;
        }
    }

    function _record(address operator, bytes calldata identity) private {
        if (identity.length < MIN_IDENTITY_BYTES || identity.length > MAX_IDENTITY_BYTES) {
            revert WrongIdentityLength(identity.length);
        }
        if (_rotatedAway[_nameOf(operator, _voteKeyIn(identity))]) revert ReplacedKeys(operator);
        Operator storage state = _operators[operator];
        state.record = ++_lastRecord;
        Record storage record = _records[state.record];
        record.operator = operator;
        record.identity = identity;
        emit Registered(operator, ++state.nonce);
    }

    function _isSigned(uint32 record, bytes memory message, bytes calldata proof) private view returns (bool holds) {
        // With the identity as key, the identity would sign everything.
        bytes memory key = Points.notIdentity(proof[:Precompiles.G1_BYTES]);
        bytes memory compressed = Points.compress(key);
        bytes memory present = _records[record].identity;
        for (uint256 i = 0; i < Points.G1_BYTES; ++i) {
            // The vote key follows the version's byte.
            if (compressed[i] != present[i + 1]) return false;
        }
        // e(key, H(message)) = e(g, signature). The precompile checks encodings and subgroups, which binds the key's y.
        bytes memory hashed = HashToCurve.toG2(message, SIGNATURE_TAG);
        return Precompiles.pairing(bytes.concat(key, hashed, Curve.MINUS_G, proof[Precompiles.G1_BYTES:]));
    }

    function _voteKeyIn(bytes calldata identity) private pure returns (bytes calldata voteKey) {
        return identity[1:1 + Points.G1_BYTES];
    }

    function _nameOf(address operator, bytes memory voteKey) private pure returns (bytes32 name) {
        return keccak256(abi.encodePacked(operator, voteKey));
    }
}
